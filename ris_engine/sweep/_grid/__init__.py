"""From settings to points, their identity, and the links that they stand for."""
