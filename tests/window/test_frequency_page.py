"""The Frequency page. The cart's loop gain is (√3·s + 1)/s²."""

import re

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication
from scipy.io import loadmat
from support.sampled_plants import sampled

from separatrix.app.handout.frequency import bode_plots
from separatrix.engine.basics.progress import Monitor

CROSSOVER = np.sqrt((3 + 13**0.5) / 2)
PHASE = np.degrees(np.arctan(3**0.5 * CROSSOVER))

# Two loops that do not interact. Their gains are 1/(s − pole) and (1 + √2)/(s − 1).
PAIR = """
setpoints.pole = { value = 0, range = [-1, 1] }
states.x = { rate = "pole*x + a", range = [-1, 1] }
states.y = { rate = "y + b", range = [-1, 1] }
inputs = { a = {}, b = {} }
cost.running = "x^2 + y^2 + a^2 + b^2"
experiments.late = { delay = 1, setpoints = { pole = "-step(t - 1)/2" } }
"""


def margins(user):
    user.wait()
    model = user.find("Margins").model()
    return {
        model.headerData(row, Qt.Orientation.Vertical): [
            model.index(row, at).data() for at in range(model.columnCount())
        ]
        for row in range(model.rowCount())
    }


def point_at(user, chart, x, y):
    view = user.window.frequency.canvas
    for _ in range(3):  # a chart takes up its range and its size only when it is painted
        user.texts()
        view.grab()
    at, none = QPointF(view.mapFromScene(chart.vb.mapViewToScene(QPointF(x, y)))), Qt.MouseButton.NoButton
    move = QMouseEvent(
        QEvent.Type.MouseMove, at, view.viewport().mapToGlobal(at), none, none, Qt.KeyboardModifier.NoModifier
    )
    QApplication.sendEvent(view.viewport(), move)
    found = re.search(r"(\S+) \S+ · This design: (\S+) dB, (\S+)°", user.texts().replace("−", "-"))
    return [float(each) for each in found.groups()]


def test_reading_comparing_and_saving_the_loop(cart, tmp_path):
    page = cart.window.frequency
    assert page.loops is None  # nothing is worked out while it is hidden
    cart.click_tool("frequency")
    expected = [
        f"{PHASE:.3g}°",
        f"{CROSSOVER:.3g} rad/s",
        "unlimited",
        "—",
        f"{np.radians(PHASE) / CROSSOVER:.3g}",
        "0 dB",
    ]
    assert margins(cart) == {"This design": expected, "LQR": expected}
    magnitude, phase, nyquist, _ = page.canvas.plots
    assert [note.text for note in phase.notes.notes] == [f"Phase margin {expected[0]} at {expected[1]}"]
    assert point_at(cart, magnitude, 0, 0) == pytest.approx([1, 6.02, -120], rel=0.05)
    on_the_circle = -np.exp(1j * np.radians(PHASE))
    read = point_at(cart, nyquist, on_the_circle.real, on_the_circle.imag)
    assert read == pytest.approx([CROSSOVER, 0, PHASE - 180], abs=0.6)

    cart.choose("Unit of frequency", "Hz")
    cart.click("Bode")
    assert margins(cart)["LQR"][1] == f"{CROSSOVER / 2 / np.pi:.3g} Hz"
    assert point_at(cart, page.canvas.plots[1], 0, -120)[:2] == pytest.approx([1, -11.2], rel=0.05)
    for entry, name in (("Picture", "bode.svg"), ("Loop", "loop.mat")):
        cart.will(tmp_path / name)
        cart.pick(page.save_menu, entry)
    assert all(
        words in (tmp_path / "bode.svg").read_text("utf-8") for words in ("Phase margin", "The loop opened at u")
    )
    A, B, C = (loadmat(tmp_path / "loop.mat")[key] for key in "ABC")
    assert (C @ np.linalg.solve(np.eye(2) - A, B)).item() == pytest.approx(3**0.5 + 1, rel=1e-4)
    assert f"Phase margin {expected[0]} at {expected[1]}" in bode_plots(cart.session.design, Monitor())

    cart.click_tool("keep")
    cart.session.set_automatic(False)
    cart.session.document.replace_text(cart.session.document.text.replace("u^2", "4*u^2"))
    assert list(margins(cart)) == ["Design 1 (stale design)", "LQR"] and "Stale: the problem has changed" in cart.texts(
        page
    )
    cart.click_tool("design")
    found = margins(cart)
    assert found["Design 1"][0] == expected[0] != found["This design"][0] and len(page.canvas.curves) == 3
    cart.look("frequency")


def test_choosing_the_actuator_and_the_operating_point(open_window, tmp_path):
    sampled(PAIR)[1].save(tmp_path / "pair.json")
    user = open_window(str(tmp_path / "pair.json"))
    user.click_tool("frequency")
    user.choose("Experiment to linearise at", "Nominal")
    found = margins(user)
    assert found["This design at a"][:3] == ["90°", "1 rad/s", "unlimited"]
    assert found["This design at b"][2] == f"−{20 * np.log10(1 + 2**0.5):.3g} dB"
    user.type("Linearise at pole", "0.5")
    assert margins(user)["This design at a"][0] == "60°"
    user.choose("Actuator", "b")
    assert list(margins(user)) == ["This design at b", "LQR at b", "This design at a"]

    user.choose("Experiment to linearise at", "late")
    assert margins(user)["LQR at b"][0] == "not stable" and user.find("Linearise at pole").text() == "-0.5"
    assert "This rest is unstable" in user.texts(user.window.frequency)
    user.look("frequency-unstable")
