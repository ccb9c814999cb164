"""The store of computed points: a flat folder of immutable batches."""
