"""A constraint on the inputs alone holds in every export, whatever the state and however poor the law."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from export_runners import RUNNERS, from_tables, in_c, in_engine
from made_controllers import assert_same, network_law
from support.paths import CONTROLLER_SAMPLES

from separatrix import scenarios
from separatrix.app.cli import main
from separatrix.controllers import ControllerFileError, load_controller
from separatrix.controllers.exports.header import header_lines
from separatrix.engine import parse_scenario, restore
from separatrix.engine.laws.assembly import assemble
from separatrix.engine.model import build_model
from separatrix.engine.scenario.sections.constraints import stated_constraints

MOTOR = """
[parameters]
um = 12
[states]
id = { rate = "-40*id + 300*iq + 500*ud", range = [-5, 5], limits = [-6, 6] }
iq = { rate = "-40*iq - 300*id + 500*uq - 2000", range = [-5, 5] }
[inputs]
ud = {}
uq = { target = 4 }
[constraints]
voltage = "ud^2 + uq^2 <= um^2"
[cost]
running = "id^2 + iq^2 + 20*ud^2 + 30*(uq - 4)^2"
"""
STEERING = scenarios.text("steering") + '[constraints]\ngrip = "v + 30*phi <= 12.5"\n'

# Each scenario, and what must not exceed 1: its constraints first, then the limits.
CASES = {
    "cone": (scenarios.text("pvtol"), lambda F1, F2: [1 + (abs(F1) - 0.1 * F2) / 3.92, abs(F2 / 29.4 - 1)]),
    "circle": (MOTOR, lambda ud, uq: [np.hypot(ud, uq) / 12]),
    "not affine": (STEERING, lambda v, phi: [(v + 30 * phi) / 12.5, abs(v - 10) / 2, abs(phi) / 0.1]),
}
EXPORTS = {
    "controller": lambda controller, x, _: in_engine(controller, x),
    **RUNNERS,
    "c in float": partial(in_c, single_precision=True),
    "csv": lambda controller, x, folder: from_tables(controller, x[:16], folder / "law.csv"),
    "mat": lambda controller, x, folder: from_tables(controller, x[:16], folder / "law.mat"),
}


@cache
def made_up(case):
    model = build_model(parse_scenario(CASES[case][0]))
    return assemble(model, network_law(model.n, np.random.default_rng(0)))


def wild_states(controller):
    """From a hundredth of the ranges to a million times them, and half of them where constraints begin to bind."""
    rng = np.random.default_rng(1)
    sizes = 10 ** rng.uniform([-2, -0.5], [6, 1], (60, 2)).reshape(-1, 1)
    z = sizes * rng.normal(size=(len(sizes), len(controller.states)))
    return controller.target + controller.scale * z


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("case", CASES)
def test_a_constraint_on_the_inputs_holds_for_wild_states(case, export, tmp_path):
    controller = made_up(case)
    u = EXPORTS[export](controller, wild_states(controller), tmp_path)[:, :2].astype(float)
    loads = np.array(CASES[case][1](*u.T))
    assert loads.max() <= 1 + (1e-6 if "float" in export else 1e-14)
    assert loads[0].min() < 0.9 and loads[0].max() > 0.99, "the constraint should bind for some states only"


@pytest.mark.parametrize("case", CASES)
def test_such_a_feedback_passes_the_files_check_of_limits(case, tmp_path):
    made_up(case).save(tmp_path / "c.json")
    assert_same(load_controller(tmp_path / "c.json"), made_up(case))


def test_limits_tightened_by_hand_are_still_noticed_beside_a_constraint(tmp_path):
    with pytest.raises(ControllerFileError, match="Limits are built into the law"):
        replace(made_up("cone"), limits=[[-np.inf, np.inf], [0, 45]]).save(tmp_path / "c.json")


@pytest.mark.parametrize(
    ("report", "words"),
    [({}, "not verified"), ({"summary": ["…"], "provisional": True}, "not verified"), ({"summary": ["…"]}, "only")],
)
def test_the_header_tells_exact_constraints_from_verified_ones(report, words):
    lines = header_lines(replace(made_up("circle"), report=report))
    assert "are kept exactly" in lines[lines.index("  voltage: ud^2 + uq^2 <= um^2") - 1]
    assert words in lines[lines.index("  -6 <= id <= 6") - 1]


@pytest.mark.parametrize(
    ("constraint", "exact"),
    [
        ("abs(u) <= 1e3*k", True),
        ("u² <= twice + target(x)", True),
        ("u <= 1 + s", True),
        ("u <= 1 + x²", False),
        ("u <= 3 + hidden", False),
        ("u <= 1 + s*x", False),  # although s is 0 by default
    ],
)
def test_only_a_constraint_that_is_free_of_states_is_called_exact(constraint, exact):
    text = f"""
        parameters = {{ k = 2 }}
        setpoints = {{ s = {{ value = 0, range = [-0.5, 0.5] }} }}
        definitions = {{ twice = "2*k", hidden = "sin(x)" }}
        states = {{ x = {{ rate = "u", range = [-1, 1] }} }}
        inputs = {{ u = {{}} }}
        constraints = {{ c = "{constraint}" }}
        cost = {{ Q = 1, R = 1 }}
    """
    [stated] = stated_constraints(parse_scenario(text))
    assert (stated.text, stated.exact) == (f"c: {constraint}", exact)


def above_the_scenario(lines):
    return lines[: lines.index("Scenario:")]


@pytest.mark.parametrize(
    ("plain", "odd"),
    [
        ("limits = [-6, 6] }", "limits = [-6, 6], }"),
        ("limits = [-6, 6]", 'Limits = [−6, "um/2"]'),
        ('"ud^2 + uq^2 <= um^2"', "“ud^2 + uq^2 <= um^2”"),
    ],
)
def test_the_header_lists_the_constraints_however_the_scenario_was_typed(plain, odd, tmp_path):
    model = build_model(parse_scenario(MOTOR.replace(plain, odd)))
    assemble(model, made_up("circle").law).save(tmp_path / "c.json")
    lines = above_the_scenario(header_lines(load_controller(tmp_path / "c.json")))
    assert "  -6 <= id <= 6" in lines
    assert lines == above_the_scenario(header_lines(made_up("circle")))


def test_a_file_that_does_not_list_its_constraints_says_so_unless_the_engine_reads_them(tmp_path):
    sample = CONTROLLER_SAMPLES / "format-2-network.json"
    listed = [f"  {each.text}" for each in stated_constraints(parse_scenario(load_controller(sample).scenario))]
    assert any("does not list them" in line for line in header_lines(load_controller(sample)))
    assert listed and set(listed) <= set(header_lines(restore(sample).controller))
    assert main(["export", str(sample), "-o", str(tmp_path / "law.py")]) == 0
    assert all(line in (tmp_path / "law.py").read_text(encoding="utf-8") for line in listed)
