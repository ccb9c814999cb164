"""Code that numba compiles: the loaded array, its updates, and the steps."""
