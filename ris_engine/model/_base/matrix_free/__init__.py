"""Products, solves and roots on regular grids, with no matrix of N x N entries."""
