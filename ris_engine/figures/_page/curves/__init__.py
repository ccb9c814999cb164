"""Figures of curves, on straight axes or polar ones."""
