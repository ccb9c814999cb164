"""A design whose parts stay fixed, while the receiver, the frequency or their values change."""
