"""The window during a design, which is paused at one point for as long as the test likes."""

import threading

import pytest
from PySide6.QtWidgets import QMessageBox
from support.small_plants import DOUBLE_INTEGRATOR, SOFT_SPRING

from separatrix import engine
from separatrix.controllers import load_controller
from separatrix.engine import Cancelled, Progress
from separatrix.engine.basics.progress import Phase

Button = QMessageBox.StandardButton
CUBIC_CART = DOUBLE_INTEGRATOR.replace("u/m", "u/m + x1^3")


class Gate(threading.Event):
    """While it is clear, a design waits after each report that `holds`, until it is cancelled."""

    def holds(self, news):
        return news.best_so_far


@pytest.fixture
def gate(monkeypatch):
    gate, design = Gate(), engine.design

    def gated_design(scenario, *, progress, cancel, **options):
        def listen(news):
            progress(news)
            while gate.holds(news) and not (gate.wait(0.01) or cancel.is_set()):
                pass

        return design(scenario, progress=listen, cancel=cancel, **options)

    monkeypatch.setattr("separatrix.engine.design", gated_design, raising=False)
    monkeypatch.setattr("separatrix.app.window.best_so_far._PATIENCE", 0)
    return gate


def wait_for_curves(user):
    user.wait(lambda: user.session.designing and user.session.progress.phase is Phase.AIM)


@pytest.fixture
def extending(gate, open_window, scenario_file):
    """A user whose design has no law yet."""
    gate.holds = lambda news: news.phase is Phase.AIM
    user = open_window(scenario_file(CUBIC_CART), wait=False)
    wait_for_curves(user)
    return user


@pytest.fixture
def user(gate, open_window, scenario_file):
    """A user who is shown the best law so far."""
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
    assert not saved.report["passed"] and saved.report["summary"][0].startswith(
        "Does it work? Not known yet. Provisional"
    )
    user.window.files.open(str(tmp_path / "early.json"))
    user.wait()
    assert "Provisional" in user.texts(user.plane)


def test_a_cancelled_design_can_be_continued_and_tuned_and_made_afresh(user, gate):
    def origin():
        user.wait()
        assert user.session.design.report.passed and not user.window.status.go_on.isVisible()
        return "".join(user.session.design.report.remarks)

    user.click(user.window.status.cancel)
    user.wait()
    gate.set()
    user.click(user.window.status.go_on)
    assert "continues an earlier one" in origin()
    user.type("cost.running", "2*x^2 + u^2")
    assert "started from that of another problem" in origin()
    user.press("Shift+F5")
    assert "This design" not in origin()
    user.type("states.x.rate", "x^3/2 + u")
    assert "This design" not in origin()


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


def test_cancelling_clicking_and_reloading_during_a_design(extending, scenario_file):
    user = extending
    assert "Solving for" in user.window.status.state.text() and user.window.status.progress.isVisible()
    user.click_plane((0.5, 0.5))
    user.click(user.window.status.cancel)
    user.wait()
    assert user.session.design is None and user.cell("Cost") == ""

    user.press("F5")
    wait_for_curves(user)
    scenario_file(DOUBLE_INTEGRATOR)
    user.will(Button.Discard)
    user.press("Ctrl+Shift+R")
    user.wait()
    assert user.session.design.scenario.text == DOUBLE_INTEGRATOR and not user.explorer.starts


def test_closing_during_a_design_asks_about_unsaved_work_and_stops_the_worker(extending):
    user, path = extending, extending.session.document.path
    user.type("name", "Renamed")
    user.will(Button.Cancel)
    user.press("Ctrl+Q")
    assert user.window.isVisible() and user.session.designing
    user.will(Button.Save)
    user.press("Ctrl+Q")
    assert not user.window.isVisible() and user.window.wait_for_workers(30)
    assert user.session.design is None
    assert path.read_text() == "format = 1\n" + CUBIC_CART.replace('"Cart"', '"Renamed"')


def test_only_a_long_wait_for_kernels_is_called_compiling(cart, monkeypatch):
    def waiting(scenario, *, progress, cancel, **_):
        progress(Progress(Phase.COMPILE, 0.0, "the kernels for meshes"))
        cancel.wait()
        raise Cancelled

    status, shown = cart.window.status.state, []
    monkeypatch.setattr("separatrix.engine.design", waiting, raising=False)
    cart.session.status_changed.connect(lambda: shown.append(status.text()))
    cart.session._call_it_compiling.setInterval(1)
    cart.press("F5")
    cart.wait(lambda: status.text() == "Compiling: the kernels for meshes…")
    assert shown[0] == "Loading…"


def test_an_error_is_shown_although_the_design_of_an_earlier_text_goes_on(gate, cart):
    gate.holds = lambda news: True
    cart.type("parameters.m", "2")
    cart.wait(lambda: cart.session.designing)
    cart.type("states.x2.rate", "u/mass")
    cart.wait(lambda: not cart.session.checking)
    assert cart.session.designing and "Redesigning" not in cart.texts()
    assert "`mass` is not defined" in cart.texts(cart.plane) and "`mass`" in cart.window.status.state.text()
