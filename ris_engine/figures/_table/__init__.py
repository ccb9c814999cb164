"""The numbers that a figure shows, read from the datasets."""
