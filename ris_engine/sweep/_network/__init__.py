"""``ris-sweep network``: the network to build for one point."""
