"""Walks the table of docs/features.md: each pair of features works, or is refused in words that name both."""

from itertools import combinations

import pytest
from harness.feature_checks import disagreement, in_python, reopened, unmet
from harness.features import FEATURES, OF_MPC, WORKS, marks_of_pairs, scenario_with, tables_on_page

from separatrix.engine import InputError, design

pytestmark = pytest.mark.usefixtures("brief_effort")

MARKS = marks_of_pairs()
# How a refusal names each feature, and how it begins to say what to do.
NAMED = {
    "limits": "Limits on states",
    "nonaffine": "not affine in `u`",
    "setpoints": "[setpoints]",
    "disturbances": "[disturbances]",
    "sphere": "`placement`",
    "polynomial": "`law`",
    "horizon": "`cost.stage`",
    "discrete": "`states.x.next`",
    "moves": "`cost.stage`",
    "delay": "`inputs.u.delay`",
    "soft": "`constraints.gentle.penalty`",
    "moving": "`setpoints.r.rate`",
}
REMEDIES = {
    "A": "Remove one or the other",
    "B": "Make `u` a state",
    "C": "make the set-points parameters",
    "D": "A load that is measured can be a set-point",
    "E": "only `seed`, `accuracy`",
}
_FREE = ("angle", "mass", "table", "measurements", "offset_free", "max_bytes")
LARGEST_SETS = {
    "MPC": (*_FREE, "limits", "nonaffine", "setpoints", *sorted(OF_MPC)),
    "sphere with limits": (*_FREE, "limits", "nonaffine", "sphere", "polynomial"),
    "sphere with disturbances": (*_FREE, "disturbances", "sphere", "polynomial"),
    "set-points with disturbances": (*_FREE, "setpoints", "disturbances"),
}


def pairs(*, working):
    return [pair for pair, mark in MARKS.items() if (mark == WORKS) == working]


def test_the_page_marks_every_pair_and_explains_each_letter():
    explained = {letter.strip("*") for letter, *_ in tables_on_page()[1][1:]}
    assert set(MARKS) == set(combinations(FEATURES, 2))
    assert set(MARKS.values()) - {WORKS} == explained == set(REMEDIES)


@pytest.mark.parametrize("pair", pairs(working=False), ids="+".join)
def test_a_refusal_names_both_features_and_says_what_to_do(pair):
    with pytest.raises(InputError) as refusal:
        design(scenario_with(pair))
    for words in (*map(NAMED.get, pair), REMEDIES[MARKS[pair]]):
        assert words in refusal.value.reason


def test_each_working_pair_loads_as_the_kind_of_problem_that_the_page_says():
    for pair in pairs(working=True):
        assert bool(scenario_with(pair).sampled) == bool(OF_MPC & set(pair)), pair


def test_the_largest_sets_hold_every_working_pair():
    held = {frozenset(pair) for features in LARGEST_SETS.values() for pair in combinations(features, 2)}
    assert held == set(map(frozenset, pairs(working=True)))


@pytest.mark.parametrize("features", LARGEST_SETS.values(), ids=LARGEST_SETS)
def test_a_design_honours_all_of_its_features(features, tmp_path):
    fit = {"degree": 3, "curves": 40} if "sphere" in features else {}
    brief = scenario_with(features, reach=0.5, verification_starts=10, accuracy=20, **fit)
    result = reopened(design(brief), tmp_path)
    assert result.report.passed, result.report.verdict
    assert unmet(features, result) == []
    assert disagreement(result.controller, in_python(result.controller)) < 1e-9
