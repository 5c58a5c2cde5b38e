"""The estimator and offset removal around a law that gives the inputs, on plants that are written out here."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import delayed_plants
from support.estimated_plants import PIPE, PIPE_REST, estimated, through_the_pipe

from separatrix.controllers import ControllerFileError, load_controller
from separatrix.controllers.arrays import wrap
from separatrix.controllers.exports import table_bytes
from separatrix.engine import Experiment, InputError, design, parse_scenario
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.laws.direct.assembly import assemble_direct
from separatrix.engine.regulation.sampled_loop import loop_parts, with_checked_loop
from separatrix.engine.simulation import Loop
from separatrix.engine.verification.headline import bad_news


def stepping(regulator):
    return lambda row: regulator.step(row[:1], row[1:])


def test_with_an_exact_model_and_a_known_start_the_loop_is_the_law_on_the_true_states():
    scenario, _, controller = estimated()
    run = Loop(scenario, controller, 30).run([0.9, -0.7])
    x, _ = through_the_pipe(stepping(regulator := controller.regulator([0.9, -0.7])), 30)
    np.testing.assert_allclose([*regulator.estimate, *regulator.loads], [*x[-2], 0], atol=1e-12)
    np.testing.assert_allclose(x[-1], run.x[-1], atol=1e-12)


@pytest.mark.parametrize(("load", "gain"), [(0.2, 1), (-0.1, 1.3)])
def test_a_formula_rests_where_it_would_without_the_load(load, gain):
    x, u = through_the_pipe(stepping(estimated()[2].regulator()), 150, load=load, gain=gain)
    assert x[-1] @ [1, 0.5] == pytest.approx(0.5 * PIPE_REST, abs=1e-6)
    assert np.abs(np.diff(u, prepend=0)).max() <= 0.5 + 1e-12


def test_a_long_saturation_winds_nothing_up():
    inputs = []
    for samples in (120, 240):
        _, u = through_the_pipe(stepping(regulator := estimated()[2].regulator()), samples, load=-3)
        assert u[-1] == 2
        inputs.append(through_the_pipe(stepping(regulator), 20)[1])
    np.testing.assert_allclose(*inputs, atol=1e-3)


def test_an_input_that_the_law_holds_on_a_limit_leaves_the_load_to_the_other():
    text = """
    states.x = { next = "0.5*x + a + b", range = [-1, 1] }
    inputs = { a = { limits = [0, 1] }, b = { limits = [-1, 1] } }
    cost.stage = "x^2 + a"
    hardware = { sample_time = 1, offset_free = ["x"] }
    """
    controller = estimated(text, ((0.0, -0.3),))[2]
    controller = replace(controller, law=replace(controller.law, last=np.array([[-1.0, 0.0]])))
    for load in (0.4, -0.4):
        regulator, x = controller.regulator(), 0.0
        for _ in range(80):
            x = 0.5 * x + (u := regulator.step([x])).sum() + load
        np.testing.assert_allclose([x, *u], [0, 0, -load], atol=1e-4)


def test_the_filter_follows_inputs_that_arrive_within_a_sample():
    """With no reading at all, it is the model under the delays of 1.5 and 2.75 samples."""
    delays, text = (1.5, 2.75), delayed_plants.delayed()[0].text.replace(" + speed*sin(course - psi)", "")
    scenario = parse_scenario(text + 'measurements.compass = "psi"')
    controller = loop_parts(scenario).around(assemble_direct(scenario, delayed_plants.LAW))
    regulator, y, sent = controller.regulator([0.5, 1]), [0.5, 1, 0, 0], [delayed_plants.INITIAL] * 3
    for _ in range(12):
        u = regulator.step([np.nan], [0, 0])
        np.testing.assert_allclose(regulator.estimate, y[:2], atol=1e-3)
        y = delayed_plants.followed(y, sent, delays, 0, 1)[0]
        sent.append(u)


BIASED = """
states.x = { rate = "-x + u", range = [-1, 1] }
states.bias = { rate = 0, range = [-0.5, 0.5] }
inputs.u = {}
cost.stage = "x^2 + u^2"
measurements.reading = "x + bias"
hardware.sample_time = 0.5
"""


def test_a_state_whose_rate_is_zero_is_learnt():
    regulator, x = estimated(BIASED, ((-1.0,), (0.0,)))[2].regulator(), 0.8
    for _ in range(40):
        u = regulator.step([x + 0.3])[0]
        x = u + (x - u) * np.exp(-0.5)
    np.testing.assert_allclose([x, regulator.estimate[1]], [0, 0.3], atol=1e-3)


@pytest.mark.parametrize(("unit", "turn"), [("rad", 2 * np.pi), ("deg", 360)])
def test_whole_turns_of_a_compass_mean_nothing(unit, turn):
    text = f"""
    states.psi = {{ next = "psi + u", range = [{-turn / 4}, {turn / 4}] }}
    inputs.u = {{}}
    cost.stage = "psi^2 + u^2"
    measurements.compass = {{ value = "psi", angle = true, unit = "{unit}" }}
    hardware.sample_time = 1
    """
    regulator, psi = estimated(text, ((turn / 20,),))[2].regulator(), turn / 5
    for _ in range(15):  # the law turns ever faster, through several turns
        u = regulator.step([wrap(np.array(psi), turn)])[0]
        assert regulator.estimate == pytest.approx([psi], abs=1e-4 * turn)
        psi += u
    assert psi > 2 * turn


ROBOT = """
states = { x = { next = "x + a", range = [1, 3] }, y = { next = "y + b", range = [1, 3] } }
inputs = { a = {}, b = {} }
cost.stage = "(x - 2)^2 + (y - 2)^2 + a^2 + b^2"
hardware.sample_time = 1
"""


def test_what_only_a_moving_plant_shows_is_observable():
    assert loop_parts(parse_scenario(ROBOT + 'measurements.distance = "x^2 + y^2"'))


def test_a_rate_that_no_input_can_balance_does_not_bar_the_others():
    text = ROBOT.replace("3] } }", '3] }, total = { next = "total + 2*a", range = [0, 1] } }')
    controller = estimated(text + 'hardware.offset_free = ["x"]', ((-0.5, 0.0), (0.0, -0.5), (0.0, 0.0)))[2]
    regulator, x = controller.regulator(), np.array([2.0, 2.0, 0.5])
    for _ in range(80):
        a, b = regulator.step(x)
        x += np.array([a, b, 2 * a]) + 0.05
    assert x[0] == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROBOT + 'measurements.east = "x"', "measurements: `y` cannot be observed"),
        (ROBOT.replace('"y + b"', '"-1.1*y + b"') + 'measurements.east = "x"', "`y` cannot be observed"),
        (BIASED.replace("-x + u", "u"), "`x` and `bias` cannot be observed"),
        (BIASED + 'hardware.offset_free = ["x"]', "do not give `x`"),
        (ROBOT + 'hardware.offset_free = ["x + y", "2*x + 2*y"]', "a slope of its own"),
        (
            ROBOT.replace("y + b", "y + x").replace("x + a", "x + a + b") + 'hardware.offset_free = ["x"]',
            "No steady inputs can keep `x`",
        ),
        (ROBOT + 'hardware.offset_free = "x + a"', "not a state, or a formula of the states"),
        (PIPE.replace('["y"]', '["y*r"]'), "a set-point multiplies"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_cannot_work_is_refused_before_the_design(text, message):
    with pytest.raises(InputError, match=message):
        design(parse_scenario(text))


def checked(text=PIPE, **options):
    (_, parts, controller), rng = estimated(text), np.random.default_rng(0)
    setpoints = np.repeat(rng.uniform(-1, 1, (20, 2, 1)), 20, axis=1)
    return with_checked_loop(parts, controller, rng.uniform(-1, 1, (20, 2)), setpoints, 0, **options)


def test_the_check_passes_a_sound_loop_and_states_its_offset():
    controller, check = checked()
    trial, offsets = check.figures.whole_loop, check.figures.robustness
    assert not check.shortfalls and trial.settled == trial.starts == offsets.settled == 20
    assert offsets.offset < 1e-5 and f"to within {offsets.offset:.2g}" in check.findings[-2]
    assert table_bytes(controller) == table_bytes(estimated()[2])
    x, _ = through_the_pipe(stepping(controller.regulator()), 100, load=0.1)
    assert x[-1] @ [1, 0.5] == pytest.approx(0.5 * PIPE_REST, abs=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "brief"),
    [
        ("sample_time = 1,", "sample_time = 1, estimator_speed = 1e-3,", "keeps an offset"),
        ("0.002 }\nhardware = {", "3 }\nhardware = { estimator_speed = 100,", "the loop fails in"),
    ],
)
def test_the_check_fails_a_loop_that_is_too_slow_or_too_noisy(old, new, brief):
    assert brief in checked(PIPE.replace(old, new))[1].shortfalls[0].brief


@pytest.mark.parametrize(("lost", "is_first"), [(0, False), (1, False), (1000, True)])
def test_a_headline_names_the_laws_shortfall_and_the_whole_loops_with_the_worse_first(lost, is_first):
    noisy = PIPE.replace("0.002 }\nhardware = {", "3 }\nhardware = { estimator_speed = 100,")
    check, law = checked(noisy)[1], "it is poor"
    headline = bad_news(check.for_the_headline, [law], lost, 1000)
    briefs = headline.removeprefix("Verification fell short: ").removesuffix(".").split("; ")
    assert briefs.pop(0 if is_first else -1) == law and briefs == [each.brief for each in check.shortfalls]


def test_a_check_without_time_falls_short():
    monitor = Monitor()
    monitor.deadline = -1.0
    controller, check = checked(monitor=monitor)
    assert controller.regulation and "time_budget" in check.shortfalls[0].explanation


def test_a_saved_loop_runs_alike_and_one_that_lacks_a_part_is_refused(tmp_path):
    (controller := estimated()[2]).save(path := tmp_path / "pipe.json")
    runs = [
        through_the_pipe(stepping(each.regulator()), 9, load=0.1)[1] for each in (controller, load_controller(path))
    ]
    np.testing.assert_array_equal(*runs)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"regulation": None}))
    with pytest.raises(ControllerFileError, match="delay"):
        load_controller(path)


def test_a_design_reports_its_whole_loop_and_fits_it_into_max_bytes(tmp_path):
    text = PIPE.replace("hardware = {", "hardware = { max_bytes = 1000,").replace(", delay = 2.5", "")
    result = design(parse_scenario(text + "design = { verification_starts = 10, accuracy = 5 }"))
    assert result.report.passed and result.report.hardware.robustness.offset < 1e-4
    size = result.controller.export(tmp_path / "law.c", single_precision=True).table_bytes
    assert table_bytes(replace(result.controller, regulation=None)) + 150 < size <= 1000
    run = result.simulate([0, 0], duration=80, setpoints=[0.4], experiment=Experiment(loads={"b": 0.1}, noise=0))
    assert run.x[-1] @ [1, 0.5] == pytest.approx(0.4, abs=0.01)
