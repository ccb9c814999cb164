"""Users' files: Touchstone, .npz and .mat, and their validation."""
