"""Real windows on the real engine, with the waiting taken out."""

import gc
import os
from functools import cache

import pytest
from PySide6.QtWidgets import QApplication, QMenu
from support.small_plants import CART_AT_A_WALL, DOUBLE_INTEGRATOR
from window_user import User

from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import destroy
from separatrix.engine import design, parse_scenario

# These style their windows exactly as the product does. In the others, a few sizes differ by some pixels.
_TO_THE_PIXEL = ("test_appearance", "test_daily_work", "test_journeys", "test_tuning_journeys")


def _shorten_pauses(monkeypatch):
    """Those that gather a burst of changes would be a third of these tests' time. They keep their order."""

    def hurried(delay, parent, milliseconds, action):
        patient(delay, parent, milliseconds // 8 if milliseconds < 1000 else milliseconds, action)

    patient = Delay.__init__
    monkeypatch.setattr(Delay, "__init__", hurried)


def _destroy_menus_of_plots():
    """pyqtgraph leaves seven behind for each plot, and Qt would style them all again for every later window."""
    for menu in [each for each in QApplication.topLevelWidgets() if isinstance(each, QMenu) and each.parent() is None]:
        destroy(menu)


@pytest.fixture(scope="module", autouse=True)
def _with_brief_effort(brief_effort):
    """For every file here."""


@pytest.fixture
def open_window(qtbot, tmp_path, monkeypatch, request):
    """Opens real windows, each with a `User` at it, and fails the test if one leaves a thread behind."""
    monkeypatch.setenv("SEPARATRIX_SETTINGS", str(tmp_path / "settings"))
    _shorten_pauses(monkeypatch)
    users, is_exact = [], request.path.stem in _TO_THE_PIXEL or "SEPARATRIX_PICTURES" in os.environ

    def open_window(name=None, *, wait=True):
        users.append(User(qtbot, name, to_the_pixel=is_exact or bool(users)))
        if wait:
            users[-1].wait()
        return users[-1]

    gc.disable()  # as in the product, only this thread may free Qt objects
    yield open_window
    stopped = [user.leave() for user in users]
    _destroy_menus_of_plots()
    gc.collect(1)
    gc.enable()
    assert all(stopped)


@pytest.fixture(scope="session")
def controller_file(tmp_path_factory):
    """Designs a scenario's text once, and gives the path of its controller, which a window opens without designing."""

    @cache
    def designed(text, name):
        path = tmp_path_factory.mktemp(name) / f"{name}.json"
        design(parse_scenario(text)).controller.save(path)
        return str(path)

    return designed


@pytest.fixture
def cart_controller(controller_file):
    return controller_file(DOUBLE_INTEGRATOR, "cart")


@pytest.fixture
def cart(open_window, cart_controller):
    return open_window(cart_controller)


@pytest.fixture
def cart_at_a_wall(open_window, controller_file):
    return open_window(controller_file(CART_AT_A_WALL, "wall"))


@pytest.fixture
def never_designing(monkeypatch):
    monkeypatch.setattr("separatrix.app.window.session.Session._submit_design", lambda *_, **__: None)


@pytest.fixture
def scenario_file(tmp_path):
    def write(text, name="plant.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return write
