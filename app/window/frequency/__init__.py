"""The page with the linearised loop's frequency response."""
