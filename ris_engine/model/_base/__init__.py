"""Types, checks of input, and limits of accuracy."""
