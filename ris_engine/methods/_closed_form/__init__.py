"""The optimum without coupling: phase alignment, free and restricted."""
