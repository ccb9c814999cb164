"""The code behind a result, and the name under which the cache knows it."""
