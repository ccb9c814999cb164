"""Decompositions of ``Re Z_R``, through which channels are whitened."""
