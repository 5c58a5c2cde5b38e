"""Writes the sample controller files of the current format: `python tests/controllers/write_samples.py [KIND]`.

Run it for a new format number. The samples of a released format are a promise to users, and stay as they are.
"""

import json
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

from made_controllers import states_for

from separatrix.controllers.file.document import FORMAT
from separatrix.engine import design, parse_scenario

SAMPLES = Path(__file__).parent / "samples"

# A limit, an angle, a target away from zero and a state-dependent g.
ARM = """\
name = "Arm held at an angle"
[states]
theta = { rate = "omega", range = [0.2, 1.8], target = 1, angle = true, unit = "rad" }
omega = { rate = "sin(1) - sin(theta) - 0.3*omega + (2 + cos(theta))*u", range = [-1, 1], unit = "rad/s" }
[inputs]
u = { limits = [-0.7, 0.9] }
[cost]
running = "2*(1 - cos(theta - 1)) + omega^2 + u^2"
"""

BOUNDED_ARM = (
    ARM.replace('unit = "rad/s"', 'limits = [-1, 1], unit = "rad/s"')
    + """\
[constraints]
heat = "u^2 <= 0.64"
[simulation]
initial_states = [[1.5, 0]]
"""
)

ARM_ON_A_BENCH = (
    ARM.replace("target = 1,", 'target = "aim",')
    .replace("theta - 1", "theta - aim")
    .replace("+ u^2", "+ (u - target(u))^2")
    + """\
[setpoints]
aim = { value = 1, range = [0.7, 1.3], unit = "rad" }
[measurements]
angle = { value = "theta", noise = 0.002 }
[hardware]
sample_time = 0.05
offset_free = ["theta"]
max_bytes = 2000
"""
)


@cache
def designed(law, text=ARM):
    return design(parse_scenario(text).with_settings(law=law, curves=20, accuracy=1.0, verification_starts=20))


def loop_inputs(controller):
    """For readings and set-points that are no run's, but are the same every time."""
    loop = controller.regulator()
    return [loop.step([1.2 - 0.01 * sample], [1 - 0.02 * sample]).tolist() for sample in range(20)]


def write_sample(law, result):
    controller, x = result.controller, states_for(result.controller, 12)
    short = controller.evidence | {"curves": controller.evidence["curves"][:1]}
    replace(controller, evidence=short).save(SAMPLES / f"format-{FORMAT}-{law}.json")
    recorded = {"x": x.tolist(), "u": controller(x).tolist(), "covered": controller.covers(x).tolist()}
    recorded["cost"] = result.simulate(x[3]).cost
    if controller.regulation:
        recorded["loop"] = loop_inputs(controller)
    (SAMPLES / f"format-{FORMAT}-{law}.recorded.json").write_text(json.dumps(recorded) + "\n")


if __name__ == "__main__":
    for kind in sys.argv[1:] or ("network", "scheduled"):
        write_sample(kind, designed(None, ARM_ON_A_BENCH) if kind == "scheduled" else designed(kind, BOUNDED_ARM))
