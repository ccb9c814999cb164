"""The ascents of the objectives beyond the gain. ``table.py`` says which steps each one takes."""
