"""A network law that serves a range of set-points."""
