"""Where Tune meets the rest of the window. The engine's search is replaced by its last design."""

import threading

import pytest
from support.specified_plants import mass

from separatrix import engine
from separatrix.engine.specs.tuning import Tuning

SETTLING = "experiments.step.settling_time.x"
WITH_WEIGHTS = mass("settling_time = { x = 2 }").replace(
    'running = "x^2 + damping*v^2 + effort*u^2"', "Q = [1, 0]\nR = 1"
)
BRIEF = "\n[design]\nverification_starts = 5\n"


@pytest.fixture
def may_finish(monkeypatch):
    """Tune finds that a hundredth does for its one parameter, once this event is set."""

    def tune(scenario, **_):
        event.wait()
        values = dict.fromkeys(scenario.tunable, 0.01)
        design = engine.design(scenario.with_parameters(values))
        return Tuning(values, design, engine.check_specs(design, scenario), (), 1, ())

    monkeypatch.setattr("separatrix.engine.tune", tune, raising=False)
    yield (event := threading.Event())
    event.set()


@pytest.fixture
def user(open_window, scenario_file):
    user = open_window(scenario_file(WITH_WEIGHTS + BRIEF))
    user.show_tab(user.window.problem.tabs, "Specs")
    return user


def test_a_result_is_shown_only_while_it_is_true_and_go_back_undoes_the_marking(user, may_finish):
    may_finish.set()
    user.click_tool("keep")
    user.click_tool("automatic")
    user.click("Tune R")
    user.click("Tune")
    user.wait()
    tuned = user.session.design
    assert "Tune met the specs with R_u = 0.01" in user.texts() and not user.session.stale
    for keys in ("Ctrl+Z", "Ctrl+Z", "Ctrl+Shift+Z", "Ctrl+Shift+Z"):
        user.press(keys)
        user.wait()
    assert user.session.design is tuned and not user.session.stale

    user.type(SETTLING, "1")
    user.wait()
    assert "Tune met" not in user.texts() and "✗ 1.89" in user.texts()
    user.click("Go back to Design 1")
    user.wait()
    assert not user.session.errors and "✗ 5.96" in user.texts()
    user.session.document.set(("parameters", "m"), 2)
    user.wait()
    assert "checked once this problem is designed" in user.texts()


def test_an_interrupted_design_goes_on_and_a_spec_that_was_tightened_meanwhile_is_not_called_met(user, may_finish):
    user.click("Tune R")  # which calls for a new design
    user.click("Tune")
    user.wait(lambda: not user.session.busy)
    assert user.session.stale
    user.click("Cancel tuning")
    user.wait()
    assert not user.session.stale

    user.click("Tune")
    user.type(SETTLING, "1")
    may_finish.set()
    user.wait()
    assert "edited while Tune ran" in user.texts() and user.session.scenario.parameters["R_u"] == 1
