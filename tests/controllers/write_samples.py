"""Writes the sample file of a kind of law: `PYTHONPATH=tests python tests/controllers/write_samples.py KIND`.

Run it for a new format number. The samples of a released format are a promise to users, and stay as they are.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from arm_designs import ARM_AS_MPC, ARM_ON_A_BENCH, BOUNDED_ARM, designed, loop_inputs
from made_controllers import deep_network, radial, states_for
from support.direct_laws import direct

from separatrix.controllers.coverage import Coverage
from separatrix.controllers.file.document import format_of
from separatrix.controllers.verdict import with_digest
from separatrix.engine import design, parse_scenario
from separatrix.engine.simulation import Loop

SAMPLES = Path(__file__).parent / "samples"


def write_sample(law, result):
    controller, x = result.controller, states_for(result.controller, 12)
    name = f"format-{format_of(controller)}-{law}"
    short = controller.evidence | {"curves": controller.evidence.get("curves", [])[:1]}
    replace(controller, evidence=short).save(SAMPLES / f"{name}.json")
    recorded = {"x": x.tolist(), "u": controller(x).tolist(), "covered": controller.covers(x).tolist()}
    recorded["cost"] = result.simulate(x[3]).cost
    if controller.regulation:
        recorded["loop"] = loop_inputs(controller)
    (SAMPLES / f"{name}.recorded.json").write_text(json.dumps(recorded) + "\n")


def write_made_sample(law, controller):
    """A law that only a long design would deliver, with small random tables."""
    controller.save(SAMPLES / f"format-3-{law}.json")
    x = states_for(controller, 12)
    (SAMPLES / f"format-3-{law}.recorded.json").write_text(
        json.dumps({"x": x.tolist(), "u": controller(x).tolist()}) + "\n"
    )


def write_direct_sample():
    scenario, controller = direct()
    coverage = Coverage(np.array([[-1.0, 1.0]] * 2), np.zeros((0, 2)), np.zeros(0))
    controller = with_digest(replace(controller, coverage=coverage, report={"summary": ["A hand-built law."]}))
    controller.save(SAMPLES / "format-3-direct.json")
    x, s, previous = np.hsplit(np.random.default_rng(0).uniform(-1, 2, (12, 5)) * [1, 1.5, 1, 1, 1], [2, 3])
    given = {"x": x, "setpoints": s, "previous": previous}
    recorded = given | {"u": controller(x, s, previous), "covered": controller.covers(x)}
    recorded["cost"] = np.float64(Loop(scenario, controller).run(x[3]).cost)
    text = json.dumps({key: value.tolist() for key, value in recorded.items()})
    (SAMPLES / "format-3-direct.recorded.json").write_text(text + "\n")


if __name__ == "__main__":
    for kind in sys.argv[1:]:
        if kind == "direct":
            write_direct_sample()
        elif kind in ("deep_network", "radial"):
            write_made_sample(kind, radial() if kind == "radial" else deep_network())
        elif kind == "loop":
            write_sample(kind, design(parse_scenario(ARM_AS_MPC).with_settings(verification_starts=20)))
        else:
            write_sample(kind, designed(None, ARM_ON_A_BENCH) if kind == "scheduled" else designed(kind, BOUNDED_ARM))
