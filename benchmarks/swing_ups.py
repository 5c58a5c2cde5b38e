"""The two shipped swing-ups of a cart, against bounds. They take too long for the tests, so `.ci/run` runs this."""

import sys
from collections.abc import Iterator

import numpy as np
from harness.references import optima, scenario_of
from harness.tables import Reading, print_readings
from harness.work import counted_work

from separatrix.controllers.laws.network.law import NetworkLaw
from separatrix.controllers.laws.patches.law import PatchLaw
from separatrix.engine import Outcome, design

# The law, the excess in percent, and the attempts at a curve and the runs. Rounding acts like another seed, so they are
# allowed two to three times the worst excess of three seeds, and half more work.
ALLOWED = {"cart_pole_swing_up": (NetworkLaw, 0.02, 7500, 16_000), "pendulum_on_cart": (PatchLaw, 0.25, 5200, 24_000)}


def readings(name: str) -> Iterator[Reading]:
    law, most_excess, curves, runs = ALLOWED[name]
    with counted_work() as work:
        result = design(scenario_of(name))
    controller, table = result.controller, optima(name)
    starts, nudges = table.starts, 1e-8 * np.diag(controller.scale)
    costs, outcomes = result.loop.costs(starts, tolerance=1e-7)
    excess = 100 * (costs / table.costs - 1)
    beside = starts[0] + np.random.default_rng(9).uniform(-0.02, 0.02, (20, starts.shape[1])) * controller.scale
    lost = sum(outcome is not Outcome.SETTLED for outcome in (*outcomes, *result.loop.costs(beside)[1]))
    yield Reading(
        f"{name}: fell short, or is another kind of law",
        not (result.report.passed and isinstance(controller.law, law)),
        0,
        "",
    )
    yield Reading("cost above IPOPT's", excess.max(), most_excess, "%")
    yield Reading("cost below it", -excess.min(), 0.002, "%")
    yield Reading("runs that do not settle, from there or from 20 starts nearby", lost, 0, "")
    yield Reading("of those starts, not covered", (~controller.covers(beside)).sum(), 0, "")
    slope = (controller(controller.target - nudges) - controller(controller.target + nudges)).T / (
        2 * nudges.diagonal()
    )
    yield Reading("gain at the target, from LQR's", np.abs(slope / result.diagnostics.gain - 1).max(), 1e-5, "")
    yield Reading("attempts at a curve", work["curves"], curves, "")
    yield Reading("runs", work["runs"], runs, "")


if __name__ == "__main__":
    found = [each for name in ALLOWED for each in readings(name)]
    print_readings(found)
    sys.exit(0 if all(each.value <= each.limit for each in found) else 1)
