"""The costate as one polynomial."""
