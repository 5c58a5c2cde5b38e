"""The phase plane, the time plots and what they are made of."""
