"""The forms in which a problem is defined."""
