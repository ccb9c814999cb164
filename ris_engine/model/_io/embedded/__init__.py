"""Embedded element patterns from a table."""
