"""From settings to points, their identity, and their results."""
