"""What every step shares: array types, errors, settings, progress reports and records."""
