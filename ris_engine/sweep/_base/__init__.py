"""Errors, locks and small records, which the whole pipeline uses."""
