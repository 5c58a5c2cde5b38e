"""The costate as LQR's plus a small network."""
