"""The .csv and .mat exports hold everything needed to rebuild u."""

import csv

import pytest
import rebuilt_law
from export_runners import assert_agrees, from_tables, octave
from made_controllers import MADE, hostile, linear, polynomial, states_for


@pytest.mark.parametrize("suffix", [".csv", ".mat"])
@pytest.mark.parametrize("name", MADE)
def test_the_tables_alone_rebuild_the_law(name, suffix, tmp_path):
    controller = MADE[name]()
    x = states_for(controller, 30 if name == "every_operation" else 200)
    assert_agrees(controller, x, from_tables(controller, x, tmp_path / f"law{suffix}"))


def test_the_csv_is_one_rectangle_that_names_its_terms(tmp_path):
    controller = polynomial()
    controller.export(tmp_path / "law.csv")
    with open(tmp_path / "law.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert {len(row) for row in rows} == {5}
    term = controller.law.exponents.tolist().index([2, 0, 1])
    assert ["coefficients", "z_x0^2 * z_x2", *map(repr, controller.law.coefficients[term].tolist())] in rows
    assert ["#", "  u0 = min(max(0.3 - cos(x0) * p_x2, -2), 2.5)", "", "", ""] in rows


def test_the_linear_gain_is_in_plant_units(tmp_path):
    linear().export(tmp_path / "law.csv")
    assert rebuilt_law.from_csv(tmp_path / "law.csv")["linear_gain"].tolist() == [[3]]


def test_octave_reads_the_mat_file(tmp_path):
    controller = hostile()
    controller.export(tmp_path / "law.mat")
    script = "t = load('law.mat'); printf('%s %s %.17g', t.law, t.state_names{2}, t.coefficients(5, 2))"
    law, name, coefficient = octave(tmp_path, script).split()
    assert (law, name, float(coefficient)) == ("polynomial", r"\u03b8", controller.law.coefficients[4, 1])
