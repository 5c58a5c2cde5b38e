"""The forms for moves, delays, moving set-points, soft constraints and tables."""

import pytest
from support.plants import value_at

from separatrix.app.document import edits
from separatrix.app.document.document import edited, parse_toml
from separatrix.app.document.summary import summarise
from separatrix.app.document.tree import EditRefused
from separatrix.app.exploration.layers import Layer
from separatrix.engine import load_scenario

TANK = """
[setpoints]
r = { range = [0, 1] }
[tables]
valve = { x = [0, 2], y = [0, 1] }
[states]
h = { rate = "valve(u) - h", range = [0, 1] }
[inputs]
u = { limits = [0, 2] }
[constraints]
top = "h <= 0.9"  # the rim
[cost]
stage = "(h - sin(r))^2"
[hardware]
sample_time = 0.5
"""


def test_the_keys_are_typed_into_the_form(open_window, scenario_file, never_designing):
    user = open_window(scenario_file(TANK))
    typed = {
        "inputs.u.max_change": "0.2",
        "inputs.u.delay": "750ms",
        "setpoints.r.rate": "2",
        "constraints.top.penalty": "50",
    }
    for key, text in (typed | {"tables.valve.x": "0\n1\n2.0", "tables.valve.y": "0 0.1 1"}).items():
        user.type(key, text)
    user.click("setpoints.r.angle")
    user.wait()
    scenario, document = user.session.current_scenario, user.session.document
    assert (scenario.sampled.max_change, scenario.sampled.delays, scenario.setpoints[0].angle) == ((0.2,), (1.5,), True)
    assert float(scenario.sampled.setpoint_rates) == 2 and value_at(scenario, "rates", 0, 1) == pytest.approx(0.1)
    assert scenario.general.inequalities[0].penalty == 50
    assert user.plane.backdrop.drawings[Layer.LIMITS].lines[1][0, 1] == pytest.approx(0.9)
    assert summarise(document.data)["Limits"]["top:"] == "h <= 0.9, soft with a penalty of 50"
    user.type("constraints.top.holds", "h <= 0.8")
    user.type("constraints.top.penalty", " ")
    assert 'top = "h <= 0.8"  # the rim' in document.text
    user.type("formulas of hardware.offset_free", "h*2")
    assert document.get(("hardware", "offset_free")) == ["h*2"]


def test_a_tables_file_is_followed_and_its_numbers_are_saved_elsewhere(
    open_window, scenario_file, never_designing, tmp_path
):
    def gain():
        user.wait()
        return value_at(user.session.current_scenario, "rates", 0, 1)

    user, csv = open_window(scenario_file(TANK)), tmp_path / "valve.csv"
    csv.write_text("u;flow\n0;0\n2;0,5")
    user.will(csv)
    user.click("choose the file of tables.valve")
    assert gain() == 0.25 and "2 from 0 to 2" in user.texts()
    user.press("Ctrl+S")
    assert 'valve = { file = "valve.csv" }' in (tmp_path / "plant.toml").read_text()
    csv.unlink()
    user.press("F5")
    user.wait()
    assert user.session.error.key == "tables.valve.file"
    csv.write_text("0,0\n2,3")
    user.press("F5")
    assert gain() == 1.5 and not user.session.document.modified
    (tmp_path / "other").mkdir()
    user.session.document.save(path := tmp_path / "other" / "copy.toml")
    csv.unlink()
    assert gain() == 1.5 == value_at(load_scenario(path), "rates", 0, 1) and not user.session.document.modified


def test_renaming_follows_a_table_into_its_calls_and_a_signal_into_the_new_keys():
    def renamed(text, section, old, new):
        return edited(text, lambda tree: edits.rename_entry(tree, section, old, new))

    text = TANK.replace("x = [0, 2], y = [0, 1]", 'file = "r.csv"').replace("[0, 1] }", '[0, 1], rate = "-r" }', 1)
    text = text.replace('"h <= 0.9"', '{ holds = "valve (h) <= r", penalty = 1 }')
    data = parse_toml(renamed(renamed(text, "tables", "valve", "flow"), "setpoints", "r", "goal"))
    assert (data["tables"], data["setpoints"]["goal"]["rate"]) == ({"flow": {"file": "r.csv"}}, "-goal")
    assert (data["states"]["h"]["rate"], data["constraints"]["top"]["holds"]) == ("flow(u) - h", "flow (h) <= goal")
    called_first = parse_toml(renamed(TANK.replace("valve(u)", "steam(u)"), "tables", "valve", "steam"))
    assert list(called_first["tables"]) == ["steam"]
    with pytest.raises(EditRefused, match="already has a meaning"):
        renamed(text, "tables", "valve", "sin")
