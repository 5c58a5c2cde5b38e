"""Stating specs and tuning, in the real window."""

import threading

from PySide6.QtWidgets import QApplication
from support.specified_plants import mass

from separatrix.engine.specs import tuning


def open_specs(open_window, scenario_file, text):
    user = open_window(scenario_file(text))
    user.show_tab(user.window.problem.tabs, "Specs")
    return user


def test_conflicting_specs_change_nothing_until_the_user_takes_the_compromise(open_window, scenario_file):
    user = open_specs(open_window, scenario_file, mass("settling_time = { x = 2 }\npeak_input = 5"))
    assert "✗ 5.96" in user.texts() and "✓ 1\n" in user.texts() and not user.find("Tune").isEnabled()
    user.click("Tune effort")
    user.click("Tune")
    user.wait()
    user.look("specs-conflict")
    assert "These specs conflict" in user.texts() and user.session.scenario.parameters["effort"] == 1
    found = user.window.tuner.found
    user.click("Use These Values")
    user.wait()
    assert user.session.design is found.design and not user.session.stale
    user.press("Ctrl+Z")
    user.wait()
    assert "✗ 5.96" in user.texts()


def test_tuning_shows_its_progress_and_can_be_cancelled(open_window, scenario_file, monkeypatch):
    def held(scenario, **options):
        go_on.wait()
        return design(scenario, **options)

    user = open_specs(open_window, scenario_file, mass("settling_time = { x = 2 }", "effort = [1e-4, 100]"))
    text, go_on, design = user.session.document.text, threading.Event(), tuning.design
    monkeypatch.setattr(tuning, "design", held)
    user.click("Tune")
    try:
        user.wait(lambda: "Try 1, with effort = 1" in user.texts())
        user.look("specs-tuning")
        user.click("Cancel tuning")
    finally:
        go_on.set()
    user.wait()
    assert "cancelled" in user.texts() and user.session.document.text == text


def test_a_bound_that_is_cleared_keeps_its_field_and_is_named_as_the_fault(open_window, scenario_file):
    user = open_specs(open_window, scenario_file, mass("overshoot = { x = 5 }"))
    user.type(key := "experiments.step.overshoot.x", "")
    user.press("Backspace")
    user.wait()
    assert user.session.error.key == key and QApplication.focusWidget() is user.find(key)
    user.type(key, "4")
    user.wait()
    assert "✗ 4.32 %" in user.texts()
