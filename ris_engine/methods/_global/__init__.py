"""The bound on all loads, and the search for loads that reach it."""
