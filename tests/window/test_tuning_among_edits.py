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


def test_tune_among_cancelling_editing_undoing_and_going_back(open_window, scenario_file, may_finish):
    user = open_window(scenario_file(WITH_WEIGHTS + BRIEF))
    user.show_tab(user.window.problem.tabs, "Specs")
    user.click_tool("keep")

    # The design that ticking calls for gives way to Tune, and goes on when that is cancelled.
    user.click("Tune R")
    user.click("Tune")
    user.wait(lambda: not user.session.busy)
    assert user.session.stale
    user.click("Cancel tuning")
    user.wait()
    assert not user.session.stale

    # Values that met the specs as they were are only offered.
    user.click_tool("automatic")
    user.click("Tune")
    user.type(SETTLING, "1")
    may_finish.set()
    user.wait()
    assert "edited while Tune ran" in user.texts() and user.session.scenario.parameters["R_u"] == 1
    user.click("Use These Values")
    user.wait()
    tuned = user.session.design
    for keys in ("Ctrl+Z", "Ctrl+Shift+Z"):
        user.press(keys)
        user.wait()
    assert user.session.design is tuned and "✗ 1.89" in user.texts()

    user.click("Go back to Design 1")
    user.wait()
    assert not user.session.errors and "✗ 5.96" in user.texts() and "Tune met" not in user.texts()
    user.session.document.set(("parameters", "m"), 2)
    user.wait()
    assert "checked once this problem is designed" in user.texts()
