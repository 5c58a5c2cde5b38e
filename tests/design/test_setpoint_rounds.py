"""What the rounds across set-points learn from, and what they tell of their progress."""

import numpy as np
import pytest

from separatrix.engine import design, parse_scenario
from separatrix.engine.refinement import history
from separatrix.engine.refinement.validation import Validator
from separatrix.engine.verification.trial import SPARE, Status

pytestmark = pytest.mark.usefixtures("brief_effort")

# From far off, the cheapest trajectory runs at the speed limit.
CARRIAGE = """
setpoints.s = { value = 0, range = [-0.2, 0.2] }
states.x = { rate = "v", range = [-2, 2], target = "s" }
states.v = { rate = "u - v^3", range = [-0.5, 0.5], limits = [-0.5, 0.5] }
inputs.u = {}
cost.running = "(x - s)^2 + 0.1*u^2"
design = { curves = 30, verification_starts = 30, accuracy = 1 }
"""
SPRING = """
setpoints.s = { value = 0, range = [-0.2, 0.2] }
states.x = { rate = "u - x^3", range = [-2, 2], target = "s" }
inputs.u = { target = "free" }
cost.running = "(x - s)^2 + (u - target(u))^2"
design = { verification_starts = 30, accuracy = 1 }
"""


@pytest.fixture(scope="module")
def after_losing_every_start():
    """The first round's trials are made to say so. The design, and its reports of progress."""
    compared, reports = Validator.compared, []

    def harsh(validator, controller):
        results = compared(validator, controller)
        for _, _, trial, _ in [] if controller.law.last.any() else results:
            trial.statuses[trial.stabilised], trial.costs[:] = Status.LOST, np.inf
        return results

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Validator, "compared", harsh)
        result = design(parse_scenario(CARRIAGE), progress=reports.append)
    return result, reports


def test_the_curves_of_lost_starts_keep_inside_the_limits(after_losing_every_start):
    speeds = np.array([np.abs(curve.x[:, 1]).max() / 0.5 for curve in after_losing_every_start[0].curves])
    assert np.sum(np.abs(speeds - (1 - SPARE)) < 0.003) >= 5


def test_progress_never_goes_back(after_losing_every_start):
    fractions = [report.fraction for report in after_losing_every_start[1]]
    assert fractions == sorted(fractions)
    assert 0.95 < fractions[-1] < 1


def test_a_first_network_that_loses_starts_is_not_taken_for_a_lack_of_progress(monkeypatch):
    """LQR stabilises them all, but it is no network."""
    compared, networks = Validator.compared, []

    def harsh(validator, controller):
        results = compared(validator, controller)
        networks.extend([controller] * int(controller.law.last.any()))
        for _, _, trial, _ in results if len(networks) == 1 else []:
            trial.statuses[0], trial.costs[0] = Status.LOST, np.inf
        return results

    monkeypatch.setattr(Validator, "compared", harsh)
    monkeypatch.setattr(history, "_PATIENCE_WHILE_FAILING", 1)
    assert design(parse_scenario(SPRING)).report.passed
    assert len(networks) > 1
