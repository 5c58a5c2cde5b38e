"""No action loses an edit, in the window or on the disk, or a design. Enter answers each question without loss."""

import os
import shutil
import signal
from pathlib import Path

import pytest
from PySide6.QtWidgets import QMessageBox
from support.small_plants import DOUBLE_INTEGRATOR
from window_user import ENTER

from separatrix.app.exploration import store
from separatrix.app.project.file import read_project
from separatrix.app.window import launch
from separatrix.controllers import load_controller
from separatrix.engine import restore

Button = QMessageBox.StandardButton
THEIRS = DOUBLE_INTEGRATOR.replace("m = 1", "m = 5")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "plants").mkdir()
    (path := tmp_path / "plants" / "cart.toml").write_text(DOUBLE_INTEGRATOR)
    return path


@pytest.fixture
def user(open_window, path, never_designing):
    return open_window(str(path))


@pytest.fixture
def designs_made(monkeypatch, cart_controller):
    """Each takes no time, whatever its mass."""

    def design(scenario, **_):
        made.append(scenario.parameters["m"])
        return restore(load_controller(cart_controller))

    made = []
    monkeypatch.setattr("separatrix.engine.design", design, raising=False)
    return made


def test_enter_keeps_both_versions_of_a_file_that_another_program_changed(user, path):
    files = user.window.files
    actions = (files.save, files.reload, lambda: files.open(str(path)), files.new, user.window.close)
    for number, action in enumerate(actions, 2):
        path.write_text(DOUBLE_INTEGRATOR)
        user.session.open_text(DOUBLE_INTEGRATOR, path)
        user.session.document.set(("name",), f"Mine {number}")
        path.write_text(THEIRS)
        user.will(ENTER, ENTER)
        action()
        assert path.read_text() == THEIRS and f"Mine {number}" in path.with_stem(f"cart_{number}").read_text()


def test_a_changed_file_is_overwritten_only_on_request_and_a_reload_can_be_undone(user, path):
    user.type("name", "Mine")
    path.write_text(THEIRS)
    user.will(Button.Cancel)
    user.press("Ctrl+S")
    assert path.read_text() == THEIRS and user.window.isWindowModified()
    user.will(Button.Discard)
    user.press("Ctrl+S")
    user.type("name", "Mine too")
    user.press("Ctrl+S")
    assert "Mine too" in path.read_text() and len(user.read) == 2

    path.write_text(THEIRS)
    user.will(Button.Cancel)
    assert not user.window.close() and "only this window" in user.read[-1]
    user.press("Ctrl+Shift+R")
    assert user.find("parameters.m").text() == "5" and not user.window.isWindowModified()
    user.press("Ctrl+Z")
    assert user.find("name").text() == "Mine too" and user.window.isWindowModified()


def test_a_scenario_whose_folder_was_deleted_is_saved_elsewhere(user, path, tmp_path):
    shutil.rmtree(path.parent)
    user.will(Button.Ok, Button.Cancel)
    user.press("Ctrl+Shift+R")
    user.press("Ctrl+S")
    assert "still open" in user.read[0] and "is gone" in user.read[1]
    user.will(ENTER, ENTER)
    assert user.window.close() and (tmp_path / "cart.toml").read_text().endswith(DOUBLE_INTEGRATOR)


def test_a_scenario_files_design_comes_back_and_its_kept_ones_are_asked_about(open_window, path, designs_made):
    open_window(str(path)).window.close()
    user = open_window(str(path))
    assert designs_made == [1] and user.session.design.report.passed and not user.window.isWindowModified()
    user.click_tool("keep")
    user.press("F5")
    user.wait()
    user.click_tool("keep")
    user.wait()
    user.will(ENTER, ENTER)
    user.click("Forget Design 1")
    assert designs_made == [1, 1] and load_controller(path.with_name("design_1.json"))([1, 0]) == pytest.approx([-1])

    user.press("Ctrl+S")
    assert user.window.isWindowModified() and "not the kept designs" in user.window.status.news.text()
    path.with_suffix(".separatrix").write_text("another project")
    user.will(Button.Cancel, ENTER, ENTER)
    assert not user.window.close() and "“Design 2”" in user.read[-1] and user.window.close()
    assert [each.name for each in read_project(path.with_name("cart_2.separatrix"))[0].designs.kept] == ["Design 2"]


def test_where_nothing_can_be_stored_closing_offers_to_save_the_design(open_window, path, designs_made, tmp_path):
    (tmp_path / "settings").write_text("a file where the folder should be")
    user = open_window(str(path))
    assert [each.name for each in user.window.preferences.recent] == ["cart.toml"]
    user.session.document.set(("name",), "Mine")
    user.window.recovery.update()
    user.wait(lambda: "Save often" in user.window.status.news.text())
    user.will(ENTER, ENTER, ENTER)
    assert user.window.close() and "cannot be stored" in user.read[1] and "Mine" in path.read_text()
    assert read_project(path.with_suffix(".separatrix"))[0].designs.current.controller.report["passed"]


def test_going_back_keeps_the_comments_or_asks(cart):
    document = cart.session.document
    cart.click_tool("automatic")
    cart.click_tool("keep")
    document.set_text(document.text.replace("m = 1  # kilograms", "m = 2  # as weighed"))
    cart.wait()
    cart.click("Go back to Design 1")
    cart.wait()
    assert "m = 1  # as weighed" in document.text and not cart.session.stale
    cart.click("Add a state")
    cart.wait()
    cart.will(ENTER)
    cart.click("Go back to Design 1")
    assert "other states" in cart.read[0] and "x3" in document.text


def test_the_store_drops_the_longest_unused_and_passes_over_a_damaged_file(cart_controller, tmp_path, monkeypatch):
    design, designs = load_controller(cart_controller), store.DesignStore(tmp_path)
    problem = store.problem_of(design.scenario)
    monkeypatch.setattr(store, "MOST_BYTES", 1.5 * Path(cart_controller).stat().st_size)
    assert designs.add(design, problem) and designs.add(design, "older") and designs.find("older") is None
    for each in tmp_path.glob("*.json"):
        os.utime(each, (0, 0))
    assert designs.find(problem) and designs.add(design, "newer")
    files = list(tmp_path.glob("*.json"))
    assert len(files) == 2 and designs.find(problem)
    for each in files:
        each.write_text('{"format": 2, "na')
    assert designs.find(problem) is None


def test_ctrl_c_in_the_terminal_asks_about_unsaved_work(user):
    user.type("name", "Mine")
    before = signal.getsignal(signal.SIGINT)
    try:
        launch._close_on_interrupt(user.window)
        for asked in (1, 2):
            user.will(Button.Cancel)
            signal.raise_signal(signal.SIGINT)
            user.wait(lambda asked=asked: len(user.read) == asked and callable(signal.getsignal(signal.SIGINT)))
    finally:
        signal.signal(signal.SIGINT, before)
    assert user.window.isVisible() and "Save the changes" in user.read[-1]
