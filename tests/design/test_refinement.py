"""Which law is delivered, and what it may learn from."""

from dataclasses import replace

import numpy as np
from support.designs import quickly, shipped

from separatrix.engine import load_scenario
from separatrix.engine.laws.kind import Fitter
from separatrix.engine.laws.kinds import KINDS
from separatrix.engine.laws.polynomial.fit import linear_law


class Spoiler(Fitter):
    def __init__(self, task):
        self.law = linear_law(task.riccati.P / 5)

    def fit(self, training, last_excess):
        return self.law if last_excess is None else None


def test_a_law_below_lqr_is_not_delivered_unless_its_kind_was_asked_for(monkeypatch):
    for name in list(KINDS):
        monkeypatch.setitem(KINDS, name, replace(KINDS[name], fitter=Spoiler))
    result, asked = (quickly(load_scenario("exponential"), law=law) for law in (None, "polynomial"))
    assert result.report.controller == result.report.lqr
    assert 'or cost more, so the controller is LQR. With law = "polynomial"' in " ".join(result.report.remarks)
    assert asked.report.controller.median > asked.report.lqr.median


def test_no_curve_of_the_fit_starts_at_a_corner():
    result = quickly(load_scenario("exponential"), degree=5)  # too low, so it goes through every round
    starts = np.array([curve.x[0] for curve in result.curves])
    assert len(starts) > 300
    assert np.abs(starts - [4, -5]).max(axis=1).min() > 1e-6


def test_the_final_trial_decides_nothing():
    small, large = quickly(load_scenario("f8")), shipped("f8")
    assert small.report.starts < large.report.starts / 10
    np.testing.assert_array_equal(small.controller.law.coefficients, large.controller.law.coefficients)
    assert len(small.curves) == len(large.curves)
