"""Problems that are posed sample by sample: what their keys mean, and what is refused."""

import math
import pickle

import casadi as ca
import pytest
from scenario_texts import PLAIN, SAMPLE_3, applied, refusal_of
from support.plants import plant_of, refusal, value_at

from separatrix.engine import design
from separatrix.engine.scenario import load_scenario, parse_scenario, read_plant, scenario_errors
from separatrix.engine.scenario.sections.constraints import stated_constraints
from separatrix.engine.scenario.sections.formats import with_format_number
from separatrix.engine.scenario.sections.open_parameters import open_parameters

HELD = """
[states]
x = { rate = "v", range = [-1, 3] }
v = { rate = "u", range = [-2, 2] }
[inputs]
u = { limits = [-1, 1] }
[cost]
stage = "x^2"
horizon = 2
[hardware]
sample_time = 0.1
"""
DISCRETE = HELD.replace('rate = "v"', 'next = "x + v"').replace('rate = "u"', 'next = "v + u"')


def at(scenario, formula, *point):
    """The point is the states, the inputs, the last inputs and the set-points."""
    draft = scenario.general
    symbols = ca.vertcat(draft.x, draft.u, scenario.sampled.previous, draft.s)
    return ca.Function("f", [symbols], [ca.substitute(formula, draft.targets, draft.typed)])(point).full().ravel()


def test_format_3_sample_reads_as_it_always_did():
    store = parse_scenario(SAMPLE_3)
    sampled, point = store.sampled, (1, 2, 1.5, 0.2, 0.5, 0.1, 3)
    assert (sampled.horizon, sampled.initial, sampled.duration, store.duration) == (12, (0.5, 0.1), 30, 30)
    assert at(store, ca.vertcat(sampled.next, sampled.stage, sampled.terminal), *point) == pytest.approx(
        [1.7, 1.5, 4.1, 40]
    )
    assert (store.hardware.max_bytes, store.settings.seed, store.initial_states) == (20000, 4, ((4.5, 0),))
    spill = store.general.inequalities[1]
    assert (sampled.max_change, sampled.delays, spill.penalty) == ((1, math.inf), (2, 0), 20)
    assert at(store, ca.vertcat(sampled.setpoint_rates, spill.lesser, spill.greater), *point) == pytest.approx(
        [-0.1, 3, 2.5]
    )
    assert store.experiments["rush"].start == (1, 0)


def test_copies_keep_the_problem(tmp_path):
    store = parse_scenario(SAMPLE_3.replace("[0.1, 1] }", '[0.1, 1], target = "wanted/10" }'))
    finer = store.with_parameters({"h": 0.25}).with_settings(accuracy=1).at_setpoints([3])
    finer.save(tmp_path / "store.toml")
    for copy in (finer, pickle.loads(pickle.dumps(finer)), load_scenario(tmp_path / "store.toml")):
        assert (copy.sampled.horizon, copy.sampled.initial, copy.hardware.sample_time) == (12, (0.5, 0.2), 0.25)
        assert (copy.setpoints[0].value, copy.targets["dump"], copy.settings.accuracy) == (3, 0.3, 1)
        assert at(copy, copy.sampled.next, 1, 2, 1.5, 0.2, 0, 0, 3) == pytest.approx([1.2, 1.5])
    assert refusal(store.with_settings, degree=3).key == "design.degree"


def test_an_opened_parameter_changes_the_next_state():
    store = parse_scenario(SAMPLE_3)
    opened = open_parameters(store, ["keep"])
    following = ca.substitute(opened.next, opened.symbols, 0.5)
    assert at(store, following, 1, 2, 1.5, 0.2, 0, 0, 3) == pytest.approx([1.3, 1.5])


def test_weights_measure_from_zero_or_a_typed_target_and_are_summed_in_a_discrete_model():
    for text, summed, integrated in ((HELD, 0, 9), (DISCRETE, 9, 0)):
        scenario = parse_scenario(text.replace('stage = "x^2"', "Q = [2, 4]").replace("2] }", "2], target = 1 }"))
        costs = ca.vertcat(scenario.sampled.stage, scenario.general.running)
        assert at(scenario, costs, 2, 0.5, 1, 0) == pytest.approx([summed, integrated])


def test_a_constraint_is_sized_by_its_range_and_may_be_broken_in_the_middle_of_the_box():
    scenario = parse_scenario(HELD + '[constraints]\nfar = "x + v >= 2"\nslow = "sqrt(u^2 + v^2) <= 3"\nup = "u >= 0"')
    assert scenario.constraints[0].size == pytest.approx(4, rel=1e-4)
    assert value_at(scenario, "excesses", 1, 0, 0)[0] == pytest.approx(0.25, rel=1e-4)
    assert at(scenario, ca.gradient(scenario.general.inequalities[1].lesser, scenario.general.u), 0, 0, 0, 0) == 0
    assert not any(each.exact for each in stated_constraints(scenario))


def test_a_duration_frees_a_problem_of_its_target_only_with_a_sample_time():
    timed = PLAIN + "[simulation]\nduration = 7\n"
    assert (parse_scenario(timed).sampled, parse_scenario(timed).duration) == (None, 7)
    restless = timed.replace('rate = "v"', 'rate = "1 + v^2"')
    assert scenario_errors(restless) and parse_scenario(restless + "[hardware]\nsample_time = 1").sampled.duration == 7
    assert with_format_number(timed).startswith("format = 3")


def test_a_duration_is_how_long_a_run_of_the_design_lasts():
    run = design(parse_scenario(PLAIN + "[simulation]\nduration = 2\n[design]\nverification_starts = 3")).simulate(
        [1, 0]
    )
    assert run.t[-1] == pytest.approx(2)


def test_older_files_may_use_the_new_words_as_names():
    text = """
    parameters = { change = 2, t = 3, horizon = 1, delay = 1, tables = 1, file = 1, penalty = 1 }
    states.next = { rate = "change*stage - t*next", range = [-1, 1] }
    inputs.stage = {}
    cost.running = "next^2 + horizon*stage^2"
    """
    scenario = parse_scenario(text)
    assert scenario.sampled is None and value_at(scenario, "rates", 1, 5) == 7
    assert with_format_number(text).startswith("format = 1")
    assert "For a product" in refusal_of(text.replace("change*stage", "change(stage + 1)")).reason


def test_moves_delays_rates_and_penalties_are_read_in_python():
    scenario = plant_of(
        {"x": {"rate": "u + w + z", "range": (0, 1)}},
        inputs={"u": {"max_change": "2*k", "delay": 0.3}, "w": {"delay": 0.25}, "z": {"max_change": math.inf}},
        parameters={"k": 3},
        setpoints={"a": {"range": (0, 1), "angle": True, "rate": "k*b"}, "b": {"range": (0, 1)}},
        constraints={"soft": {"holds": "0 <= x <= b", "penalty": "k"}, "hard": "x <= 2"},
        cost={"stage": "abs(x - sin(a))"},
        hardware={"sample_time": 0.1},
    )
    sampled = scenario.sampled
    assert (sampled.max_change, sampled.delays) == ((6, math.inf, math.inf), (3, 2.5, 0))
    assert at(scenario, sampled.setpoint_rates, *[0] * 8, 5).tolist() == [15, 0]
    assert [each.angle for each in scenario.setpoints] == [True, False]
    assert [each.penalty for each in scenario.general.inequalities] == [3, 3, None]
    assert [row.text for row in scenario.constraints] == ["x <= 2"]


def test_many_setpoints_need_a_sample_time_and_are_then_posed_sample_by_sample():
    def with_setpoints(count):
        return PLAIN + "[setpoints]\n" + "".join(f"r{i} = {{ range = [0, 1] }}\n" for i in range(count))

    assert "give `sample_time`" in refusal_of(with_setpoints(7)).reason
    scenario = parse_scenario(with_setpoints(32) + "[hardware]\nsample_time = 1")
    assert scenario.sampled and len(scenario.setpoints) == 32
    assert "limit is 32" in refusal_of(with_setpoints(33) + "[hardware]\nsample_time = 1").reason


def test_it_is_built_in_python():
    model = {"x": {"next": "x + u", "range": (0, 1)}}
    scenario = plant_of(model, cost="x^2 + change(u)^2", hardware={"sample_time": 2}, duration=10)
    assert at(scenario, scenario.sampled.stage, 3, 2, 1) == 10 and scenario.text.startswith("format = 3")
    assert (scenario.sampled.horizon, scenario.duration) == (None, 10)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"x^2"', '"max(0, x - 1)^2 + abs(v)^3 - x + sqrt(v^2 + 1e-4)"'),
        ('"x^2"', '"x^2 + abs(u + 2)"'),
        ('"x^2"', '"max(0, abs(x - 1) - 0.1) + abs(change(u)) - min(v, 1) + abs(x)^2*max(v, 0)"'),
        ('"u"', '"clip(u, -0.5, 0.5)"'),
        ("[hardware]", '[constraints]\nc = "abs(x) >= 0.5"\n[hardware]'),
        ('"u"', '"u - v*abs(v) - 0.1*sign(v)"'),
        ("horizon = 2", "horizon = inf"),
        ("0.1\n", "0.0333333\n"),
        ("[hardware]", '[constraints]\nc = "abs(change(u)) + max(x, v) <= 4"\n[hardware]'),
        ("[hardware]", '[constraints]\nc = "hypot(x, v) >= 0.5"\n[hardware]'),
        ("[hardware]", '[design]\ndegree = "auto"\n[hardware]'),
    ],
)
def test_what_only_looks_like_a_mistake_loads(old, new):
    assert old in HELD and parse_scenario(HELD.replace(old, new)).sampled


def adding(section):
    return HELD, "[hardware]", f"{section}\n[hardware]"


MISTAKES = [
    (DISCRETE, 'next = "v + u"', 'rate = "u"', "states.v.rate", "every state"),
    (DISCRETE, 'next = "v + u"', 'next = "u", rate = "u"', "states.v.rate", "both"),
    (DISCRETE, 'next = "v + u",', "", "states.v.next", "missing"),
    (DISCRETE, "sample_time = 0.1", "", "hardware.sample_time", "`next` under [states] needs it"),
    (HELD, "sample_time = 0.1", "", "hardware.sample_time", "`stage` under [cost] needs it"),
    (HELD, "sample_time = 0.1", "sample_time = -1", "hardware.sample_time", "positive"),
    (HELD, "sample_time", "sample_tim", "hardware.sample_tim", "Did you mean"),
    (HELD, "horizon = 2", "horizon = 0.04", "cost.horizon", "less than one sample"),
    (HELD, "horizon = 2", "horizon = 0.27", "cost.horizon", "give 0.2 or 0.3"),
    (HELD, "horizon = 2", "horizon = 500", "cost.horizon", "500 samples last 50"),
    (HELD, "horizon = 2", "horizon = 1e99", "cost.horizon", "limit is 2,000"),
    (DISCRETE, "horizon = 2", "horizon = 0.2", "cost.horizon", "3 samples or more"),
    (DISCRETE, "stage", "running", "cost.running", "as `stage`"),
    (HELD, 'stage = "x^2"', "", "cost.stage", "missing"),
    (HELD, '"x^2"', "3", "cost.stage", "as good as any other"),
    (HELD, '"x^2"', '"change(x)^2"', "cost.stage", "`x` is no input"),
    (HELD, '"x^2"', '"change(2*u)^2"', "cost.stage", "just the name"),
    (HELD, '"u"', '"change(u)"', "states.v.rate", "no meaning"),
    (DISCRETE, '"v + u"', '"change(u)"', "states.v.next", "no meaning"),
    (HELD, "stage", 'running = "change(u)^2"\nstage', "cost.running", "no meaning"),
    (HELD, "stage", 'terminal = "change(u)^2"\nstage', "cost.terminal", "no meaning"),
    (PLAIN, "u^2", "change(u)^2", "cost.running", "belongs in `stage`"),
    (PLAIN, "[cost]", '[constraints]\nc = "change(u) <= 1"\n[cost]', "constraints.c", "sample_time"),
    (PLAIN, "[cost]", '[measurements]\ny = "x + change(u)"\n[cost]', "measurements.y", "no meaning"),
    (*adding('[unknowns]\na = "2*a = change(u)"'), "unknowns.a", "no meaning"),
    (HELD, "stage", 'terminal = "u^2"\nstage', "cost.terminal", "contains `u`"),
    (HELD, "horizon = 2", 'terminal = "x^2"', "cost.terminal", "endless"),
    (HELD, "[-1, 1] }", "[-1, 1], initial = 2 }", "inputs.u.initial", "outside the limits"),
    (*adding("[simulation]\nduration = 0.01"), "simulation.duration", "less than one sample"),
    (HELD, '"x^2"', '"log(x)"', "cost.stage", "no finite value at x = -"),
    (DISCRETE, '"x + v"', '"1/x + v"', "states.x.next", "no finite value at x = 0"),
    (*adding('[constraints]\nc = "sqrt(x) <= 1"'), "constraints.c", "no finite value"),
    (*adding('[constraints]\nc = "1 <= 2"'), "constraints.c", "no state and no input"),
    (HELD, "[cost]", "w = {}\n[cost]", "inputs.w", "Nothing depends"),
    (HELD.replace("x^2", "x^2 + u^2"), '"u"', '"-v"', "states.x.rate", "No input acts"),
    (HELD, "[-1, 3]", "[-1, 3], limits = [4, 5]", "states.x.limits", "overlap"),
    (*adding('[unknowns]\na = "x*a = u"'), "states.x.range", "singular"),
    (*adding('[setpoints]\nm = { range = [0, 1] }\n[unknowns]\na = "m*a = u"'), "unknowns", "At m = 0"),
    (HELD, '"x^2"', '"(x - target(x))^2"', "cost.stage", "has no target"),
    (HELD.replace("[-1, 3]", "[1, 3]"), 'stage = "x^2"', "Q = 1", "states.x.target", "`Q` weighs"),
    (HELD, '"u"', '"sign(u - 0.5)"', "states.v.rate", "a jump at u = 0.5"),
    (HELD, '"x^2"', '"min(abs(x), 2)"', "cost.stage", "concave kink at x = 2."),
    (HELD, '"x^2"', '"x^2 - 1e-3*abs(change(u))"', "cost.stage", "concave kink"),
    (HELD, '"x^2"', '"x*abs(v)"', "cost.stage", "concave kink at v = 0"),
    (HELD, "stage", 'terminal = "hypot(x, v)"\nstage', "cost.terminal", "root of squares"),
    (HELD, "stage", 'running = "(x > 20)"\nstage', "cost.running", "a jump at x = 20"),
    (*adding('[constraints]\nc = "x + hypot(u, v) <= 2"'), "constraints.c", "root of squares"),
    (HELD, "[-1, 3]", "[-1, 3], angle = true", "cost.stage", "1 - cos(e)"),
    (DISCRETE.replace("x + v", "0.9*x + v"), "[-1, 3]", "[-1, 3], angle = true", "states.x.next", "turns by 2π"),
    (*adding('[setpoints]\nr = { range = [0, 1], angle = true, rate = "r" }'), "setpoints.r.rate", "turns by 2π"),
    (*adding('[setpoints]\nr = { range = [0, 1], rate = "-r + v" }'), "setpoints.r.rate", "contains `v`"),
    (*adding('[setpoints]\nr = { range = [0, 1], rate = "cos(t)" }'), "setpoints.r.rate", "depend on time"),
    (*adding('[setpoints]\nr = { range = [-1, 1], rate = "1/r" }'), "setpoints.r.rate", "no finite value at r = 0"),
    (*adding('[setpoints]\nr = { range = [0, 1], rate = "target(x)" }'), "setpoints.r.rate", "has no target"),
    (PLAIN, "[cost]", "[setpoints]\nr = { range = [0, 1], rate = 1 }\n[cost]", "hardware.sample_time", "`rate` under"),
    (PLAIN, "u = {}", "u = { delay = 1 }", "hardware.sample_time", "`delay` under [inputs] needs it"),
    (PLAIN, "u = {}", "u = { max_change = 1 }", "hardware.sample_time", "`max_change` under"),
    (HELD, "[-1, 1]", "[-1, 1], max_change = 0", "inputs.u.max_change", "positive"),
    (HELD, "[-1, 1]", "[-1, 1], max_change = [-1, 2]", "inputs.u.max_change", "change(u) <= 2"),
    (HELD, "[-1, 1]", "[-1, 1], max_rate = 1", "inputs.u.max_rate", "`max_change`"),
    (HELD, "[-1, 1]", "[-1, 1], dead_time = 1", "inputs.u.dead_time", "`delay`"),
    (HELD, "[-1, 1]", "[-1, 1], delay = -1", "inputs.u.delay", "zero or a positive"),
    (HELD, "[-1, 1]", "[-1, 1], delay = 20.1", "inputs.u.delay", "limit is 200"),
    (HELD.replace('"u"', '"u + w"'), "[cost]", "w = { delay = 4.05 }\n[cost]", "inputs.w.delay", "by 41 samples"),
    (HELD, "0.1\n", "0.1\ndelay = 1", "hardware.delay", "in an input's line"),
    (*adding('[constraints]\nc = { holds = "x <= 1", penalty = -5 }'), "constraints.c.penalty", "negative"),
    (*adding('[constraints]\nc = { holds = "x <= 1" }'), "constraints.c.penalty", "missing"),
    (*adding("[constraints]\nc = { penalty = 5 }"), "constraints.c.holds", "missing"),
    (*adding('[constraints]\nc = { holds = "y <= 1", penalty = 5 }'), "constraints.c.holds", "not defined"),
    (*adding("[design]\nhorizon = 3"), "design.horizon", "belongs under [cost]"),
    (*adding("[design]\ncurves = 3"), "design.curves", "only `seed`"),
]
UNSUPPORTED = [(*adding("[disturbances]\nw = {}"), "disturbances")]


@pytest.mark.parametrize(
    ("text", "old", "new", "key", "words"),
    MISTAKES + [(*case, "supported yet") for case in UNSUPPORTED],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_mistake_is_one_error_at_its_key(text, old, new, key, words):
    assert old in text
    [error] = scenario_errors(text := text.replace(old, new))
    assert (error.key, words in error.reason) == (key, True), error
    for suggestion in error.suggestions:
        assert parse_scenario(applied(text, suggestion)).sampled


def test_faults_are_found_past_each_other_and_the_plant_is_read_despite_them():
    text = SAMPLE_3.replace("h = 0.5", 'h = "1/"').replace('"12*h"', "6").replace("0.1*move", "0.1*mov")
    text = text.replace('next = "order"', 'rate = "order"').replace("initial = 0.5", "initial = 3")
    keys = {"parameters.h", "states.pipe.rate", "cost.stage", "inputs.order.initial"}
    assert {error.key for error in scenario_errors(text)} == keys
    plant = read_plant(SAMPLE_3.replace("0.1*move", "0.1*mov").replace("initial = 0.5", "initial = 3"))
    assert at(plant, plant.sampled.next, 1, 2, 1.5, 0.2, 0, 0, 3) == pytest.approx([1.7, 1.5])
    assert math.isclose(plant.hardware.sample_time, 0.5)
