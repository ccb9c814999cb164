"""The channels between an array and its terminals."""
