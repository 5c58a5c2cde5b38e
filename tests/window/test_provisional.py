"""The best law so far, while a design is held at that point for as long as the test likes."""

import threading

import pytest
from PySide6.QtWidgets import QMessageBox
from window_plants import SOFT_SPRING

from separatrix import engine
from separatrix.controllers import load_controller

Button = QMessageBox.StandardButton


@pytest.fixture
def gate(monkeypatch):
    """While it is clear, each design waits after announcing a law, until it is cancelled."""
    gate, design = threading.Event(), engine.design

    def held_design(scenario, *, progress, cancel):
        def listen(news):
            progress(news)
            while news.best_so_far and not (gate.wait(0.01) or cancel.is_set()):
                pass

        return design(scenario, progress=listen, cancel=cancel)

    monkeypatch.setattr("separatrix.engine.design", held_design, raising=False)
    monkeypatch.setattr("separatrix.app.window.best_so_far._PATIENCE", 0)
    return gate


@pytest.fixture
def user(gate, open_window, scenario_file):
    user = open_window(scenario_file(SOFT_SPRING), wait=False)
    user.wait(lambda: user.session.provisional)
    return user


def test_the_best_law_so_far_can_be_clicked_and_gives_way_to_the_verified_one(user, gate):
    status = user.window.status.state
    assert status.text().startswith("Provisional") and "95th percentile" in status.text()
    user.click_plane((1, 0.8))
    user.wait(lambda: user.explorer.current is not None)
    assert user.session.designing and "Provisional" in user.texts(user.plane)
    assert not user.window.commands.named["keep"].isEnabled()
    gate.set()
    user.wait()
    assert "Provisional" not in user.texts() and status.property("role") == "good"
    assert user.cell("Ended") == "settled"


def test_after_cancelling_it_stays_marked_on_screen_and_in_files(user, tmp_path):
    user.click(user.window.status.cancel)
    user.wait()
    assert "Press Design" in user.texts(user.plane) and user.window.status.state.text().startswith("Provisional")
    assert user.plane.chart.key.entries[0][1] == "Provisional design"
    user.will(Button.Yes, tmp_path / "early.json")
    user.press("Ctrl+E")
    assert "not been verified" in user.read[-1]
    saved = load_controller(tmp_path / "early.json")
    assert (saved.report["passed"], saved.report["summary"][0][:11]) == (False, "Provisional")
    user.window.files.open(str(tmp_path / "early.json"))
    user.wait()
    assert "Provisional" in user.texts(user.plane)


def test_it_never_displaces_a_verified_design_of_the_same_problem(user, gate):
    gate.set()
    user.wait()
    verified = user.session.design
    gate.clear()
    user.press("F5")
    user.wait(lambda: bool(user.session.figures))
    user.press("Esc")
    user.wait()
    assert user.session.design is verified

    user.type("states.x.rate", "2*x^3 + u")
    user.wait(lambda: user.session.provisional)
    user.press("Ctrl+Z")
    user.wait()
    assert user.session.design is verified and not user.session.stale
