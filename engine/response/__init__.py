"""What a run shows: its signals by name, what they should follow, and how well they do."""
