"""Stating a problem in the form, and mending mistakes there."""

import dataclasses
import re

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox
from support.paths import ROOT
from support.small_plants import BRIEFLY, DOUBLE_INTEGRATOR

from separatrix.app.exploration.layers import Layer
from separatrix.engine.basics.settings import Settings
from separatrix.engine.scenario import Hardware
from separatrix.engine.scenario.formulas.functions import FUNCTIONS

TANK = """\
[states]
h = { rate = "u - sqrt(h)", range = [1, 9], target = 4 }
[inputs]
u = {}
[cost]
Q = 1
R = 1
"""


STORE = (ROOT / "tests/scenario/samples/format_3.toml").read_text(encoding="utf-8")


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
    user.click("Add an implicit equation")
    user.type("unknowns.a1", "h*a1 = u - 3")
    user.type("states.h.rate", "a1")
    user.wait()
    scenario = user.session.scenario
    assert [row.text for row in scenario.constraints] == ["h <= 8", "u <= h"]
    assert scenario.inputs[0].target == pytest.approx(3)


def test_all_errors_show_at_their_fields_without_moving_the_form_and_are_mended_by_clicks(user):
    place = user.find("cost.R").mapTo(user.window, QPoint())
    user.type("states.h.rate", "k*u - c*sqrt(h)")
    user.type("low end of states.h.range", "10")
    user.type("cost.R", "r")
    user.wait()
    faulty = ("states.h.rate", "low end of states.h.range", "cost.R")
    assert all(user.find(name).property("invalid") for name in faulty) and not user.find("cost.Q").property("invalid")
    assert user.find("cost.R").mapTo(user.window, QPoint()).y() == place.y()
    user.click("Error at states.h.rate")
    assert user.find("states.h.rate").hasFocus() and user.texts(user.window.problem).count("`k` is not defined") == 2
    user.fix("adding k, c, r as parameters")
    user.type("low end of states.h.range", "1")
    user.type("inputs.u.target", "5")
    user.wait()
    user.fix('"free"')
    user.wait()
    assert not user.session.errors and not user.window.problem.errors.isVisible()
    h, u = user.session.scenario.targets.values()
    assert u == pytest.approx(h**0.5)


def test_new_parameters_come_before_the_formulas_that_use_them(user):
    user.session.document.set_text('[parameters]\na = 2\nb = "a*c"  # gain\n' + TANK)
    user.wait()
    user.fix("adding c as a parameter")
    user.wait()
    assert dict(user.session.scenario.parameters) == {"a": 2, "c": 1, "b": 2} and "# gain" in user.session.document.text


def test_sensors_and_hardware_reach_the_scenario_and_names_follow_into_experiments(user):
    user.click("Add a measurement")
    user.type("measurements.y1.value", "2*h")
    user.type("measurements.y1.noise", "0.01")
    user.type("hardware.max_bytes", "8000")
    user.click("no offset in states.h")
    user.experiment(start="h = 2", loads__h="-0.1*target(h)", noise="y1 = 0.5", delay="20ms")
    user.show_tab(user.window.problem.tabs, "Problem")
    user.type("name of states.h", "depth", enter=True)
    user.type("name of measurements.y1", "gauge", enter=True)
    user.wait()
    scenario = user.session.scenario
    (sensor,), (experiment,) = scenario.measurements, scenario.experiments.values()
    assert (sensor.name, sensor.noise, scenario.hardware) == ("gauge", 0.01, Hardware(None, ("depth",), 8000))
    assert (experiment.start, experiment.loads, experiment.noise, experiment.delay) == (
        (2,),
        {"depth": "-0.1*target(depth)"},
        {"gauge": 0.5},
        0.02,
    )
    user.click("remove measurements.gauge")
    user.click("no offset in states.depth")
    user.find("hardware.max_bytes").typed.emit("")
    user.show_tab(user.window.problem.tabs, "Experiments")
    user.click("Delete this experiment")
    user.wait()
    assert list(user.session.document.data) == ["states", "inputs", "cost"] and not user.explorer.experiments.name


def test_the_plant_is_shown_and_runs_even_while_its_cost_is_wrong(user):
    user.type("cost.R", "-1")
    user.type("states.h.rate", "u - h/4")
    user.type("Initial condition", "8", enter=True)
    user.wait()
    assert user.session.error.key == "cost.R" and "the plant by itself" in user.texts(user.plane)
    (run,) = user.explorer.current.runs.values()
    assert run.x[:, 0] == pytest.approx(4 + 4 * np.exp(-run.t / 4), rel=1e-4)
    assert [text for *_, text in user.plane.backdrop.drawings[Layer.PLANT].labels] == ["stable node"]
    user.click_tool("diagnostics")
    assert user.find("Poles of the open loop").model().index(0, 0).data() == "−0.25"


def test_help_lists_every_function(user):
    user.will(QMessageBox.StandardButton.Ok)
    user.window.commands.named["formulas"].trigger()
    assert set(FUNCTIONS) <= set(re.findall(r"\w+", user.read[-1]))


def test_the_forms_write_limits_weights_and_settings(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    user.click_tool("automatic")
    user.type("high end of inputs.u.limits", "5*m")
    user.choose("Form of the cost", "Weights Q, R")
    user.type("cost.Q", "2, 1; 1, 3")
    user.type("name of states.x1", "x2")
    assert "already something called x2" in user.texts()
    user.type("name of states.x1", "gap", enter=True)
    user.choose("Form of the cost", "Formula")
    assert user.find("cost.running").text() == "2*gap^2 + gap*x2 + x2*gap + 3*x2^2 + u^2"

    user.show_tab(user.window.problem.tabs, "Settings")
    assert all(user.find(f"design.{setting.name}") for setting in dataclasses.fields(Settings))
    assert user.find("design.radius").placeholderText() == f"auto: {user.session.design.settings.radius:.4g}"
    user.choose("design.integrator", "Gauss–Legendre 6")
    user.wait()
    scenario = user.session.scenario
    assert (scenario.inputs[0].low, scenario.inputs[0].high, scenario.settings.integrator) == (-np.inf, 5, "gauss6")


def test_a_typo_is_shown_at_its_field_and_can_be_mended(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR + BRIEFLY))
    user.type("states.x2.rate", "u/m - sin(xx1)")
    user.wait()
    field = user.find("states.x2.rate")
    assert field.property("invalid") and not user.find("states.x1.rate").property("invalid")
    assert [selection.cursor.selectedText() for selection in field.extraSelections()] == ["xx1"]
    assert "xx1" in field.toolTip() and "xx1" in user.texts(user.window.problem.errors)
    assert "Stale" in user.texts(user.plane)

    for key in (Qt.Key.Key_Left, Qt.Key.Key_Left, Qt.Key.Key_Backspace):
        QTest.keyClick(field, key)
    user.wait()
    assert not field.property("invalid")
    assert "xx1" not in user.texts() and "Stale" not in user.texts()
    assert "sin(x1)" in user.session.design.scenario.text


def test_undo_in_a_field_restores_the_problem_and_the_design_is_current_again(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    design = user.session.design
    user.click_tool("automatic")
    user.type("parameters.m", "25")
    assert user.session.stale
    user.wait()
    user.press("Ctrl+Z")
    user.wait()
    assert user.find("parameters.m").text() == "1"
    assert user.session.design is design and not user.session.stale and not user.window.isWindowModified()


def test_text_that_is_not_toml_opens_and_can_be_mended(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR.rstrip('"\n')))
    assert "not valid TOML" in user.texts(user.window.problem)
    editor = user.find("Scenario text")
    QTest.keyClick(editor, Qt.Key.Key_End, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClicks(editor, '"')
    user.wait()
    assert user.session.design.report.passed


def test_a_refusal_by_the_design_is_shown_too(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR.replace('rate = "x2"', 'rate = "x1"')))
    assert user.session.design is None
    assert "x1" in user.session.error.reason and user.session.error.reason in user.texts(user.window.problem)


def test_advice_that_reads_alike_is_one_button_and_a_refused_edit_says_why(user):
    user.session.document.set_text(TANK.replace("[1, 9]", "[9, 1]").replace("u = {}", 'u = { limits = ["pi", 0] }'))
    user.wait()
    assert len(user.session.errors) == 2
    user.fix("swapping the ends")
    user.wait()
    text = user.session.document.text
    assert not user.session.errors
    user.type("name of states.h", "pi", enter=True)
    assert "pi already has a meaning" in user.texts(user.plane)
    assert (user.find("name of states.h").text(), user.session.document.text) == ("h", text)


def test_a_sampled_problem_is_shown_and_edited_without_losing_a_key(open_window, scenario_file, never_designing):
    user = open_window(scenario_file(STORE.replace("initial_states", "# initial_states")))  # nothing need be simulated
    names = ("states.pipe.next", "cost.terminal", "cost.horizon", "inputs.order.initial", "simulation.duration")
    assert [user.find(name).text() for name in names] == ["order", "10*miss^2", "12*h", "0.5", "30"]
    assert user.find("inputs.dump.initial").placeholderText() == "0.1" and not user.session.errors
    user.type("name of inputs.order", "buy", enter=True)
    user.click("Add a state")
    user.type("cost.horizon", "3.2")
    user.wait()
    user.fix("`horizon = 3`")
    user.wait()
    sampled = user.session.scenario.sampled
    assert (sampled.next.numel(), sampled.horizon, sampled.initial, sampled.duration) == (3, 6, (0.5, 0.1), 30)
    assert 'move = "change(buy)"' in user.session.document.text and not user.session.errors


def test_a_regulation_problem_is_made_a_discrete_one_in_the_form(user):
    user.type("states.h.rate", "h + u")
    user.click("Add a stage cost and a horizon, as in MPC")
    user.type("cost.stage", "change(u)^2")
    user.choose("Kind of model", "Discrete")
    user.wait()
    assert [error.key for error in user.session.errors] == ["hardware.sample_time"]
    user.type("hardware.sample_time", "2")
    QTest.keyClick(user.find("Form of the cost"), Qt.Key.Key_Up)
    user.wait()
    assert user.session.document.get(("cost",)) == {"stage": "(h - 4)^2 + u^2 + change(u)^2"}
    assert str(user.session.scenario.sampled.next) == "(h+u)" and not user.session.errors
