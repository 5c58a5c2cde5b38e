"""The panels around the phase plane."""
