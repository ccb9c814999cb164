"""Which dimension goes where. It needs only labels, so a figure is checked before the run."""
