"""Exact sweeps of reconfigurable intelligent surfaces with mutual coupling."""
