"""What the window writes: runs, pictures and code."""

import csv
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QPointF
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QMessageBox

from separatrix.app.window.theme import THEME
from separatrix.controllers.exports import FORMATS
from separatrix.engine import restore


def test_trajectories_and_plots_are_exported(cart, tmp_path):
    cart.type("Initial condition", "1, 0", enter=True)
    cart.wait()
    for entry, name in (("All traj", "runs.csv"), ("Phase plane", "plane.png"), ("Phase plane", "plane.svg")):
        cart.will(tmp_path / name)
        cart.pick(cart.window.exports, entry)
    with open(tmp_path / "runs.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["controller"] == "This design"]
    assert (float(rows[0]["x1 (m)"]), float(rows[-1]["cost"])) == pytest.approx((1, 3**0.5))
    assert QImage(tmp_path / "plane.png").size() == cart.plane.size() * 2
    drawing = ElementTree.parse(tmp_path / "plane.svg")
    assert "x1 (m)" in "".join(drawing.getroot().itertext())
    assert THEME.colour("blue").name() in {node.get("stroke") for node in drawing.iter()}


def test_the_menu_offers_every_format_and_c_in_float(cart, tmp_path):
    cart.will(tmp_path / "law", QMessageBox.StandardButton.Ok)
    cart.pick(cart.window.exports, "C source and header, in float")
    assert "law_control(const float *x, float *u)" in (tmp_path / "law.h").read_text()
    offered = " ".join(action.text() for action in cart.window.exports.actions())
    assert all(f"({suffix})" in offered for suffix in (".json", *FORMATS))


def test_a_limit_is_dotted_in_a_picture_as_in_its_legend(cart_at_a_wall, tmp_path):
    user, plots = cart_at_a_wall, cart_at_a_wall.window.explore.time_plots
    user.type("Initial condition", "0.5, 0.5", enter=True)
    user.wait()
    plots.save(tmp_path / "plots.png")
    image, view = QImage(tmp_path / "plots.png"), plots.strips[0].getViewBox()
    limit = 2 * plots.mapFromScene(view.mapViewToScene(QPointF(0, 1)))
    columns = [[image.pixelColor(limit.x() + x, limit.y() + y) for y in range(-3, 4)] for x in range(20, 220)]
    ground = THEME.colour("base").lightness()
    inked = [any(abs(pixel.lightness() - ground) > 70 for pixel in column) for column in columns]
    assert 0.3 < sum(inked) / len(inked) < 0.6


@pytest.mark.parametrize("words", ["changed since it was verified", "was not verified"])
def test_an_edited_file_or_a_saved_lqr_opens_and_says_that_no_trial_speaks_for_it(
    words, open_window, cart_controller, tmp_path
):
    result = restore(cart_controller)
    (replace(result.controller, target=[0.01, 0]) if "changed" in words else result.lqr).save(tmp_path / "c.json")
    user = open_window(str(tmp_path / "c.json"))
    user.type("Initial condition", "1, 0", enter=True)
    user.window.explore.show_side("Report")
    user.wait()
    assert user.texts().count(words) == 2  # in the report and in the status bar
    assert "Verification passed" not in user.texts()
    user.will(QMessageBox.StandardButton.Yes, tmp_path / "law.py", QMessageBox.StandardButton.Ok)
    user.pick(user.window.exports, "Python")
    assert words in user.read[0] and words in (tmp_path / "law.py").read_text(encoding="utf-8")


def test_a_new_name_and_clicked_starts_leave_the_verdict_standing(cart, tmp_path):
    cart.type("name", "Renamed")
    cart.type("Initial condition", "1, 0", enter=True)
    cart.wait()
    cart.will(tmp_path / "c.json")
    cart.pick(cart.window.exports, "Controller file")
    saved = restore(tmp_path / "c.json")
    assert (saved.scenario.name, saved.scenario.starts, saved.report.passed) == ("Renamed", ((1, 0),), True)
