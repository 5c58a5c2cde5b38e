"""The pages that show how a design came about."""
