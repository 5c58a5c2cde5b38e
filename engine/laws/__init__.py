"""Step 4 of the method: fitting a law to the curves."""
