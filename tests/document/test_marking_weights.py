"""Marking a weight for tuning gives it a name, and leaves the cost as it was."""

import casadi
import numpy as np
import pytest

from separatrix.app.document import edits, specs
from separatrix.app.document.document import Document, problem_of
from separatrix.engine import parse_scenario

PLANT = """
[parameters]
k = 2
[states]
x = { rate = "v", range = [-1, 1] }
v = { rate = "u - k*x", range = [-1, 1] }
[inputs]
u = {}
[experiments.step]
overshoot = { x = 5 }
[cost]
"""


def cost_of(document):
    equations = parse_scenario(document.text).equations
    return np.asarray(casadi.Function("cost", [equations.x, equations.u], [equations.running])([0.3, -0.7], 1.1))


@pytest.mark.parametrize(
    ("cost", "named"),
    [
        ("Q = [3, 0]\nR = 0.1", {"Q_x": 3, "Q_v": 0, "R_u": 0.1}),
        ("Q = [[3, 1], [1, 2]]\nR = [[0.1]]", {"Q_x": 3, "Q_v": 2, "R_u": 0.1}),
        ('running = "1e+1*(x + v)^2 + k*v^2 + 2**2*x^2 + u^2"', {"weight_x": 10, "weight_x2": 1, "weight_u": 1}),
        ('running = "3*x^2 - x*v + v^2/2 + 1e-2 * u^2"', {"weight_v": 1, "weight_u": 0.01}),
    ],
)
def test_every_weight_that_is_offered_can_be_marked(cost, named):
    (document := Document()).reset(PLANT + cost)
    before = cost_of(document)
    while weights := specs.unnamed_weights(document.data):
        assert document.change(lambda tree, weight=weights[0]: specs.mark_weight(tree, weight))
    scenario = parse_scenario(document.text)
    assert {name: scenario.parameters[name] for name in scenario.tunable} == named
    assert cost_of(document) == pytest.approx(before)


def test_specs_and_marks_follow_a_new_name_and_need_no_new_design():
    (document := Document()).reset(PLANT + "Q = 1\nR = 1")
    problem = problem_of(document.text)
    document.change(lambda tree: specs.mark(tree, "k", True))
    document.change(lambda tree: specs.add_spec(tree, ("experiments", "step", "phase_margin", "u")))
    assert problem_of(document.text) == problem
    for section, old, new in (("parameters", "k", "spring"), ("states", "x", "y"), ("inputs", "u", "force")):
        document.change(lambda tree, names=(section, old, new): edits.rename_entry(tree, *names))
    scenario = parse_scenario(document.text)
    assert scenario.tunable == {"spring": (1, 4)} and [spec.signal for spec in scenario.specs] == ["y", "force"]
