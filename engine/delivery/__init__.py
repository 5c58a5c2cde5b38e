"""What a design hands over: the result, its diagnostics and its evidence."""
