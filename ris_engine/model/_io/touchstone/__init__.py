"""Touchstone files: `parser` reads one into `samples`, and `measurement` picks a frequency."""
