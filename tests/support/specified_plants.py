"""A mass whose optimal loop has a damping of 1/√2 and a frequency of effort^(−1/4), so that every figure is known."""

import math

OVERSHOOT = 100 * math.exp(-math.pi)
SETTLING = 5.9626  # over the frequency: the last root of √2·exp(−t/√2)·|cos(t/√2 − π/4)| = 0.02
PHASE_MARGIN = math.degrees(math.atan(math.sqrt(2 + 2 * math.sqrt(2))))


def mass(specs="", tune="", effort=1):
    return f"""
[parameters]
effort = {effort}
damping = 0
m = 1

[definitions]
tip = "3*x + 1"

[states]
x = {{ rate = "v", range = [-2, 2] }}
v = {{ rate = "u/m", range = [-2, 2] }}

[inputs]
u = {{}}

[cost]
running = "x^2 + damping*v^2 + effort*u^2"

[experiments.step]
start = [1, 0]
duration = 30
{specs}

{"[tune]" * bool(tune)}
{tune}
"""
