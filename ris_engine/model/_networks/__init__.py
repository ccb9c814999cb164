"""Lossless networks between an array and its loads."""
