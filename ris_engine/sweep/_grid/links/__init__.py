"""From a scenario and its input files to the links that a method solves."""
