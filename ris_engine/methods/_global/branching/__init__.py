"""Branch and bound: boxes of loads, a bound for each, and the proof that they make up."""
