"""What the phase plane shows, computed without Qt."""
