"""The report to hand on: one HTML file that needs nothing else. No Qt."""
