"""The export as a Python module that needs only NumPy."""
