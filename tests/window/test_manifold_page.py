"""The Manifold page under the mouse and the keys. The cart's P is [[√3, 1], [1, √3]], twice over."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from window_user import LEFT

from separatrix.app.exploration.manifold import Part


def point_at_a_curve(user):
    """At the point of the first curve that is furthest out within the ranges. Gives the curve that answers."""
    view, curve = user.window.manifold.view, user.session.design.curves[0]
    index = np.flatnonzero(np.abs(curve.x).max(axis=1) < 0.95)[0]
    point = np.append(curve.x[index], curve.costate[index])[list(view.drawn.request.axes)]
    at, before = QPoint(), None
    while at != before:  # a chart takes up its new range and size only when it is painted, which a busy machine delays
        user.texts()
        view.grab()
        at, before = QPoint(*view.pixels(point[None])[0].round().astype(int).tolist()), at
    # QTest would move the screen's cursor, whose event goes to whatever window lies there, and only later.
    none, place = Qt.MouseButton.NoButton, view.viewport().mapToGlobal(at)
    move = QMouseEvent(QEvent.Type.MouseMove, at, place, none, none, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(view.viewport(), move)
    return at, user.session.design.curves[view.point[0]]


def test_turning_pointing_running_and_saving(cart, tmp_path):
    page, view = cart.window.manifold, cart.window.manifold.view
    assert view.drawn is None  # nothing is drawn out of sight
    cart.press("Ctrl+3")
    cart.wait()
    assert "thinned and rounded" in cart.texts(page)

    first, near = view.space.camera, view.drawn.box[:1].copy()
    near[0] = np.where(first.far_corner() < 0, *view.drawn.box[::-1])
    before = view.pixels(near)[0]
    QTest.mousePress(view.viewport(), LEFT, pos=QPoint(200, 200))
    QTest.mouseMove(view.viewport(), QPoint(230, 200))
    QTest.mouseRelease(view.viewport(), LEFT, pos=QPoint(230, 200))
    assert view.pixels(near)[0, 0] > before[0] + 20 and not cart.explorer.starts  # it follows the hand
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Plus):
        QTest.keyClick(view, key)
    cart.wait()
    assert view.space.camera.elevation > first.elevation and view.drawn.box[1, 0] == pytest.approx(0.8)
    cart.click("Reset")
    cart.wait()
    assert view.space.camera == first and view.drawn.box[1, 0] == 1

    for mode in ("3D", "2D"):
        cart.click(mode)
        cart.wait()
        at, curve = point_at_a_curve(cart)
        told = " ".join(cart.texts(page).replace("−", "-").split())
        for fact in (f"ξ ({curve.xi[0]:.3g}, ", f" t {curve.t[view.point[1]]:.4g} ", "closed form", curve.end.value):
            assert fact in told
    at, curve = point_at_a_curve(cart)
    QTest.mouseClick(view.viewport(), LEFT, pos=at)
    x1, x2 = curve.x[view.point[1]]
    cart.wait()
    assert cart.explorer.starts[0].state == pytest.approx((x1, x2))
    assert view.drawn.parts[Part.STARTS][0] == pytest.approx([x1, 2 * (3**0.5 * x1 + x2)], abs=1e-5)

    cart.type("Fixed value of x2", "0.5")
    cart.wait()
    x1, p1 = view.drawn.parts[Part.LAW].T
    assert p1 == pytest.approx(2 * (3**0.5 * x1 + 0.5), abs=1e-5)
    cart.click("3D")
    cart.choose("First axis of the manifold", "x2 (m/s)")
    cart.wait()
    assert view.drawn.request.axes == (1, 0, 2)

    for entry, name in (("Manifold (", "view.svg"), ("Manifold curves", "curves.csv")):
        cart.will(tmp_path / name)
        cart.pick(page.save_menu, entry)
        cart.wait()
    words = " ".join(ElementTree.parse(tmp_path / "view.svg").getroot().itertext())
    assert all(each in words for each in ("x2 (m/s)", "∂V/∂x1", "−0.5", "thinned"))
    with open(tmp_path / "curves.csv", encoding="utf-8") as table:
        assert len(list(csv.DictReader(table))) == sum(len(curve.t) for curve in cart.session.design.curves)

    cart.session.automatic = False
    cart.type("cost.running", "x1^2 + u^2")
    assert "Stale" in cart.texts(page) and view.footnote().startswith("Stale design.")


def test_p_and_h_join_the_time_plots_on_request(cart):
    plots = cart.window.explore.time_plots
    cart.type("Initial condition", "1, 0", enter=True)
    cart.wait()
    assert len(plots.strips) == 4
    cart.click("Costates p and Hamiltonian H")
    cart.wait()
    assert [strip.caption.text for strip in plots.strips[4:]] == ["p₁ = ∂V/∂x1", "p₂ = ∂V/∂x2", "H(x, p(x))"]
    firsts = [strip.lines.figures[-1][0][0, 1] for strip in plots.strips[4:]]
    assert firsts == pytest.approx([2 * 3**0.5, 2, 0], abs=1e-6)
