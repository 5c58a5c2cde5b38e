"""The Qt window. Importing it loads neither numba, CasADi nor python-control."""
