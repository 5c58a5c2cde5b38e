"""Writes the sample controller files of the current format: `python tests/controllers/write_samples.py [KIND]`.

Run it for a new format number. The samples of a released format are a promise to users, and stay as they are.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

from arm_designs import ARM_ON_A_BENCH, BOUNDED_ARM, designed, loop_inputs
from made_controllers import states_for

from separatrix.controllers.file.document import FORMAT

SAMPLES = Path(__file__).parent / "samples"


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
