"""Links whose terminals are antennas too: placed in metres, or ports of one matrix."""
