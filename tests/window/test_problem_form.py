"""Stating limits, constraints, unknowns and free targets in the form of the real window."""

import pytest

TANK = """\
[states]
h = { rate = "u - sqrt(h)", range = [1, 9], target = 4 }
[inputs]
u = {}
[cost]
Q = 1
R = 1
"""


@pytest.fixture
def user(open_window, scenario_file, never_designing):
    return open_window(scenario_file(TANK))


def test_the_solved_operating_point_is_shown_and_follows_what_is_typed(user):
    assert user.find("inputs.u.target").placeholderText() == "2"
    user.type("states.h.target", "free")
    user.type("inputs.u.target", "1.5")
    user.wait()
    assert "solved for: h = 2.25" in user.texts(user.window.problem)


def test_limits_constraints_and_unknowns_reach_the_scenario_and_show_their_errors(user):
    user.type("high end of states.h.limits", "8")
    user.click("Add a constraint")
    user.type("constraints.c1", "u <= 1")
    user.wait()
    assert user.find("constraints.c1").property("invalid") and "is broken by 1" in user.texts(user.window.problem)
    user.type("constraints.c1", "u <= h")
    user.click("Add an unknown")
    user.type("unknowns.a1", "h*a1 = u - 3")
    user.type("states.h.rate", "a1")
    user.wait()
    scenario = user.session.scenario
    assert [row.text for row in scenario.constraints] == ["h <= 8", "u <= h"]
    assert scenario.inputs[0].target == pytest.approx(3)
