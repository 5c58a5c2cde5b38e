"""A design that comes back from a pickle or from its controller file."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.designs import shipped

from separatrix.controllers import load_controller
from separatrix.engine import InputError, restore


def test_a_design_can_be_pickled_after_use():
    result = shipped("exact")
    cost, optimal = result.simulate([1, 1]).cost, result.optimal_cost([1, 1])
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.simulate([1, 1]).cost, copy.optimal_cost([1, 1])) == (cost, optimal)
    with pytest.raises(ValueError, match="read-only"):
        copy.diagnostics.gain[0] += 1


@pytest.mark.parametrize("name", ["paper", "maglev", "pendulum", "lane"])
def test_a_restored_design_is_the_same_design(name, tmp_path):
    result, start = shipped(name), shipped(name).report.controller.worst_start
    result.controller.save(tmp_path / "c.json")
    restored = restore(load_controller(tmp_path / "c.json"))
    assert (restored.report, restored.settings) == (result.report, result.settings)
    assert restored.diagnostics.local == result.diagnostics.local
    for lqr in (False, True):
        assert restored.simulate(start, lqr=lqr).cost == result.simulate(start, lqr=lqr).cost
    assert restored.optimal_cost(start) == result.optimal_cost(start)
    np.testing.assert_allclose(restored.curves[0].x[0], result.curves[0].x[0], atol=1e-4)


def test_an_optimal_cost_is_of_one_start():
    assert shipped("exact").optimal_cost([[1, 1]]) == shipped("exact").optimal_cost([1, 1])
    with pytest.raises(InputError, match="one initial condition at a time, not 2"):
        shipped("exact").optimal_cost([[1, 1], [0, 1]])


MAY_BE_NONE = {"hardware", "lost", "marginal", "no_way", "uncompared", "failure_bound", "excess_bound", "required"}
MAY_BE_NONE |= {"law_shortfalls"}
WELL_FORMED = [("text", "headline"), ({"a": 1}, "failed_solves")]


@pytest.mark.parametrize("part", ["report", "evidence"])
@pytest.mark.parametrize("damage", [None, "text", [[None]], {"a": 1}])
def test_damaged_evidence_is_refused_clearly(part, damage):
    """In a file without a digest. With one, a damaged report counts as an edit."""
    controller = shipped("exact").controller
    controller = replace(controller, report={key: each for key, each in controller.report.items() if key != "digest"})
    for key in getattr(controller, part).keys() - {"summary", "opening", "note"}:  # words that nothing reads
        if (damage is None and key in MAY_BE_NONE) or (damage, key) in WELL_FORMED:
            continue
        with pytest.raises(InputError, match="damaged"):
            restore(replace(controller, **{part: getattr(controller, part) | {key: damage}}))
