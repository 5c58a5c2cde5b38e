"""Specs, judged against closed forms."""

import math
from functools import cache

import pytest
from support.specified_plants import OVERSHOOT, PHASE_MARGIN, SETTLING, mass

from separatrix.engine import InputError, check_specs, design, parse_scenario
from separatrix.engine.specs.bounds import forbidden_regions

FREQUENCY = 2


@cache
def designed():
    return design(parse_scenario(mass(effort=FREQUENCY**-4)))


def judged(specs):
    return check_specs(designed(), parse_scenario(mass(specs, effort=FREQUENCY**-4)))


@pytest.mark.parametrize(
    ("figure", "signal", "exact"),
    [
        ("overshoot", "x", OVERSHOOT),
        ("overshoot", "tip", OVERSHOOT),
        ("settling_time", "x", SETTLING / FREQUENCY),
        ("settling_time", "tip", SETTLING / FREQUENCY),
        ("peak_input", "u", FREQUENCY**2),
        ("rms_error", "x", math.sqrt(3 / (2 * math.sqrt(2) * FREQUENCY) / 30)),
        ("rms_error", "tip", 3 * math.sqrt(3 / (2 * math.sqrt(2) * FREQUENCY) / 30)),
        ("phase_margin", "u", PHASE_MARGIN),
    ],
)
def test_a_spec_is_met_exactly_up_to_the_true_figure(figure, signal, exact):
    ((below,), (above,)) = (judged(f"{figure} = {{ {signal} = {factor * exact} }}") for factor in (0.995, 1.005))
    assert below.value == above.value == pytest.approx(exact, rel=3e-3)
    assert (below.is_met, above.is_met) == ((True, False) if "margin" in figure else (False, True))


def test_the_margins_are_those_of_the_experiments_plant():
    """With a gain k on L = (√2·s + 1)/s², the crossover solves ω⁴ = k²·(2·ω² + 1)."""
    k = 1 / 4
    crossover = math.sqrt(k**2 + math.sqrt(k**4 + k**2))
    phase, gain = judged("parameters = { m = 4 }\nphase_margin = 45\ngain_margin = 6")
    assert phase.value == pytest.approx(math.degrees(math.atan(math.sqrt(2) * crossover)), rel=1e-3)
    assert (phase.is_met, gain.is_met, gain.shown) == (False, True, "unbounded")


@pytest.mark.parametrize(
    ("lines", "obstacle"),
    [
        ('loads = { u = "0.8" }\nsettling_time = { x = 20 }', "settles 0.2 away"),
        ('loads = { u = "2.4" }\novershoot = { x = 50 }', "does not reach"),
        ("parameters = { m = -1 }\npeak_input = 1e9", "escaped"),
        ("parameters = { m = -1 }\nphase_margin = 1", "unstable"),
        ("parameters = { m = 400 }\nsettling_time = { x = 1000 }", "does not settle"),
        ("overshoot = { v = 50 }", "no step"),
    ],
)
def test_a_figure_that_says_nothing_meets_no_spec(lines, obstacle):
    (result,) = report = judged(lines)
    assert not report.passed and obstacle in result.sentence


def test_a_figure_just_beyond_its_bound_is_not_shown_on_it():
    (result,) = judged("peak_input = 3.9999")
    assert not result.is_met and result.shown == "4"
    (result,) = judged("overshoot = { x = 4.3001 }")
    assert not result.is_met and result.shown == "4.32 %"
    (result,) = judged(f"overshoot = {{ x = {result.value + 1e-5} }}")
    assert result.is_met and float(result.shown.removesuffix(" %")) <= result.spec.bound


def test_the_drawn_bounds_are_where_the_specs_put_them():
    scenario = parse_scenario(mass("overshoot = { tip = 10 }\nsettling_time = { x = 2 }\npeak_input = 5"))
    experiment = scenario.experiments["step"]
    regions = forbidden_regions(
        designed().scenario, scenario.specs, experiment, designed().simulate(experiment=experiment)
    )
    assert [(each.signal, each.is_met) for each in regions] == [("tip", True)] + [("x", False)] * 2 + [("u", True)] * 2
    edges = [(0, 30, -math.inf, 0.7), (2, 30, 0.02, math.inf), (2, 30, -math.inf, -0.02), (0, 30, 5, math.inf)]
    assert [each[1:5] for each in regions[:4]] == [pytest.approx(each, abs=1e-5) for each in edges]
    scenario = parse_scenario(mass("rms_error = { tip = 0.25 }"))
    above, below = forbidden_regions(designed().scenario, scenario.specs, experiment, designed().simulate([1, 0]))
    assert (set(above.line[:, 1]), set(below.line[:, 1])) == ({1.25}, {0.75})


def test_a_step_at_a_sample_is_no_part_of_the_time_before_it():
    """Deadbeat: the state has the set-point's value one sample after it hears of it."""
    text = """
    setpoints.r = { range = [-1, 1] }
    states.x = { next = "u", range = [-1, 1] }
    inputs.u = {}
    cost.stage = "(x - r)^2 + 1e-6*(u - r)^2"
    hardware.sample_time = 0.1
    design.verification_starts = 5
    [experiments.step]
    start = [0]
    duration = 2
    setpoints = { r = "step(t - 0.3)" }
    settling_time = { x = 0.11 }
    rms_error = { x = 0.23 }
    """
    settling, rms = check_specs(design(parse_scenario(text)))
    assert settling.is_met and 0.09 < settling.value <= 0.1 and rms.is_met and rms.value > 0.1


@pytest.mark.parametrize(
    ("specs", "tune", "key", "words"),
    [
        ("overshoot = { xx = 5 }", "", "experiments.step.overshoot.xx", "Did you mean `x`"),
        ("overshoot = 5", "", "experiments.step.overshoot", "{ x = 5 }"),
        ("settling = { x = 5 }", "", "experiments.step.settling", "settling_time"),
        ("settling_time = { x = -1 }", "", "experiments.step.settling_time.x", "positive"),
        ("phase_margin = { x = 40 }", "", "experiments.step.phase_margin.x", "not an input"),
        ("phase_margin = 200", "", "experiments.step.phase_margin", "degrees"),
        ("", "efort = [1, 2]", "tune.efort", "Did you mean `effort`"),
        ("", "effort = [2, 1]", "tune.effort", "reversed"),
        ("", "effort = true", "tune.effort", "two numbers"),
    ],
)
def test_a_slip_is_refused_with_its_place(specs, tune, key, words):
    with pytest.raises(InputError) as refusal:
        parse_scenario(mass(specs, tune))
    assert refusal.value.key == key and words in refusal.value.reason


@pytest.mark.parametrize("text", [mass("peak_input = 2"), mass(tune="effort = [1, 2]")])
def test_specs_and_marks_need_format_3(text, tmp_path):
    parse_scenario(text).save(tmp_path / "mass.toml")
    assert (tmp_path / "mass.toml").read_text().startswith("format = 3")
