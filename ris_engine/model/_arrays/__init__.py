"""The kinds of array: their impedance matrices, positions and patterns."""
