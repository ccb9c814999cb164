"""One file for each name in ``METHODS``."""
