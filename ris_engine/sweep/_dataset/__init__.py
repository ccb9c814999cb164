"""A sweep's dataset: collected from the cache, opened, summarised and exported."""
