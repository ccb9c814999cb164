"""Drawing a table with matplotlib."""
