"""The tutorial's library and its filled-in example, balancing a simulated rod from a simulated Uno."""

import chips
import numpy as np
from chips.in_the_loop import close_the_loop
from support.arduino import build, filled_in, on_an_uno, unpacked

from separatrix.engine import load_scenario

PULL = 0.1  # N m, by a cable of which the model knows nothing
SAMPLES = 250

# A potentiometer, and a motor driver that also tells the milliseconds. The step between them is timed.
WIRING = """
int analogRead(int) { const float angle = receive(); GPIOR0 = 1; return 512 + lround(angle * 1024 / 5); }
void analogWrite(int, int duty) { GPIOR0 = 0; send((level[8] ? 3.0f : -3.0f) * (uint8_t)duty / 255); send(ticks); }
"""


def try_the_sketch(folder):
    library, example = unpacked(folder / "rod.zip", folder)
    firmware = build(library, WIRING + filled_in(example, (folder / "filled_in.ino").read_text(encoding="utf-8")))
    scenario, angles, times = load_scenario(folder / "rod.toml"), [], []
    period = scenario.hardware.sample_time
    with on_an_uno(firmware, 2) as board:

        def step(y):
            torque, milliseconds = board(y)
            angles.append(y[0]), times.append(milliseconds / 1000)
            return [torque + PULL]

        close_the_loop(scenario, period, step, [1, 1], np.zeros((SAMPLES, 1)), np.zeros((SAMPLES, 0)))
    np.testing.assert_allclose(np.diff(times[1:]), period, rtol=1e-6)
    assert np.abs(angles[-50:]).max() < 0.01
    assert chips.Uno(board).cycles < period * chips.CLOCK
