"""Judging a law in closed loop, against optimal costs that do not depend on it."""
