"""The whole loop, linearised at an operating point and opened at its actuators."""
