"""Full-wave dipoles, by the method of moments of NEC-2."""
