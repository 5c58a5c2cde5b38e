"""A design that starts from an earlier one."""

import time
from dataclasses import replace

import numpy as np
import pytest
from support.plants import refusal
from support.small_plants import DOUBLE_INTEGRATOR, SOFT_SPRING

from separatrix.controllers.laws.direct.law import DirectLaw
from separatrix.engine import Stage, design, parse_scenario, restore
from separatrix.engine.laws.direct.training import Data, DirectTrainer
from separatrix.engine.steps.earlier import Earlier

SPRING = parse_scenario(SOFT_SPRING)
X = np.linspace(-1, 1, 21)[:, None]


def optimal_input(x, weight=1.0):
    """From the Hamilton–Jacobi equation of x' = x³ + u, with the cost weight·x² + u²."""
    return -(x**3) - x * np.sqrt(x**4 + weight)


def origin(result):
    return " ".join(remark for remark in result.report.remarks if remark.startswith("This design"))


def cut_at(phase, monkeypatch, scenario, **options):
    """The clock stands still until this phase begins, and then leaves time only for the final trial."""
    now = [0.0]

    def note(progress):
        now[0] = 45.0 if progress.phase is phase else now[0]

    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: now[0])
        return design(scenario, progress=note, **options)


@pytest.fixture(scope="module")
def spring():
    return design(SPRING)


def test_a_cut_design_says_how_to_go_on_and_does_with_all_its_curves(monkeypatch):
    cut = cut_at(Stage.FIT, monkeypatch, SPRING)
    assert cut.report.worth_continuing and "--continue-from" in "".join(cut.report.lines())
    assert cut.controller(X) == pytest.approx(-X)  # LQR
    result = design(SPRING, start_from=cut)
    assert result.report.passed and not result.report.worth_continuing
    assert result.controller(X) == pytest.approx(optimal_input(X), abs=0.05)
    assert {curve.x[0, 0] for curve in cut.curves} <= {curve.x[0, 0] for curve in result.curves}


def test_the_earlier_law_stays_if_the_next_is_worse_or_there_is_no_time_for_one(spring, monkeypatch):
    rough = SPRING.with_settings(accuracy=5, curves=1)
    assert np.abs(design(rough).controller(X) - spring.controller(X)).max() > 5e-4
    for result in (design(rough, start_from=spring), cut_at(Stage.AIM, monkeypatch, SPRING, start_from=spring)):
        assert (result.controller(X) == spring.controller(X)).all() and "No better law" in origin(result)


def test_a_law_that_stays_is_tried_again_where_it_failed(spring, monkeypatch):
    failed = replace(spring, report=replace(spring.report, passed=False, lost=1, lost_starts=((1e9,),)))
    result = cut_at(Stage.AIM, monkeypatch, SPRING, start_from=failed)
    assert (1e9,) in result.report.failed_starts and "fell short before" in origin(result)


def test_a_file_gives_the_same_design_each_time_and_each_in_a_series_has_new_starts(spring, tmp_path):
    spring.controller.save(path := tmp_path / "spring.json")
    second, again = (design(SPRING, start_from=given) for given in (path, spring.controller))
    assert second.report == again.report and "continues an earlier one, with its law" in origin(second)
    series = spring, second, design(SPRING, start_from=second)
    assert len({each.report.lqr.median for each in series}) == 3


@pytest.mark.parametrize(("weight", "half_range"), [(4, 1), (1, 0.5), (1, 1.5)])
def test_for_a_changed_problem_every_curve_is_solved_again(spring, weight, half_range):
    text = SOFT_SPRING.replace('"x^2', f'"{weight}*x^2').replace("[-1, 1]", f"[-{half_range}, {half_range}]")
    result = design(parse_scenario(text), start_from=spring)
    assert result.report.passed and "another problem" in origin(result) and "its law" not in origin(result)
    x, costate = (np.vstack([getattr(curve, key) for curve in result.curves]) for key in ("x", "costate"))
    assert -costate / 2 == pytest.approx(optimal_input(x, weight), abs=0.01)
    assert 1 <= np.abs(x).max() / half_range <= 1.1


def test_a_file_holds_the_curves_from_the_initial_states_among_its_few():
    text = f"{SOFT_SPRING}curves = 300\n[simulation]\ninitial_states = [[0.3], [0.7], [1.2]]"
    saved = restore(design(parse_scenario(text)).controller).curves
    assert len(saved) == 60 and {0.3, 0.7, 1.2} <= {round(curve.x[0, 0], 5) for curve in saved}


def test_what_cannot_be_continued_is_refused_or_made_afresh(spring):
    error = refusal(design, parse_scenario(DOUBLE_INTEGRATOR), start_from=spring)
    assert error.key == "start_from" and "the states (x)" in error.reason and "(x1, x2)" in error.reason
    assert "not a Scenario" in refusal(design, SPRING, start_from=SPRING).reason
    sphere = SPRING.with_settings(placement="sphere", degree=5)
    result = design(sphere, start_from=spring)
    assert "made afresh, since" in origin(result) and (result.controller(X) == design(sphere).controller(X)).all()


def test_a_design_with_set_points_goes_on_from_its_law_and_not_from_that_of_one_value(monkeypatch):
    scenario = parse_scenario("""
        setpoints.r = { value = 0, range = [-0.2, 0.2] }
        states.x = { rate = "x + u", range = [-1, 1], target = "r" }
        inputs.u = { target = "free" }
        cost.running = "(x - r)^2 + (u - target(u))^2"
        design = { verification_starts = 5, curves = 10 }
    """)
    first = design(scenario)
    second = cut_at(Stage.AIM, monkeypatch, scenario, start_from=first)
    assert second.controller.law is first.controller.law
    assert second.controller([0.5], [0.1]) == pytest.approx(-0.1 - (1 + 2**0.5) * 0.4, abs=1e-2)
    assert Earlier(first.at([0.1]), scenario).law is None


@pytest.mark.parametrize("outputs", [2, 5])
def test_a_direct_trainer_begins_with_the_very_law_that_it_is_given(outputs):
    rng = np.random.default_rng(0)
    law = DirectLaw(*map(rng.standard_normal, [(3,), (3, 2), (4, 6), (7, 6), (7, outputs)]))
    known, inputs = 2 + 3 * rng.standard_normal((50, 3)), 5 * rng.random((50, 2))
    limits = np.array([[-9.0, 9.0]] * 2)
    trainer = DirectTrainer(Data(known, inputs, inputs, np.zeros((50, 2, 3))), limits, np.full(2, np.inf), rng)
    trainer.begin_from(law)
    assert trainer.law(trainer.weights).inputs(known) == pytest.approx(law.inputs(known), abs=1e-3)
