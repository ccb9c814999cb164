"""What the local ascents share: starts, restarts, the loop and the tests of convergence."""
