"""[setpoints], [measurements], [hardware] and [experiments], as they are read and refused."""

import pickle

import numpy as np
import pytest
from support.plants import plant_of, refusal, state, value_at
from support.setpoint_plants import MOTOR, TANK, TRADE

from separatrix.engine import load_scenario, parse_scenario
from separatrix.engine.scenario import Experiment, Hardware, Measurement, Setpoint

WITH_EXPERIMENT = f"""{TANK}
[parameters]
area = 2
[measurements]
pressure = {{ value = "9.81*h", noise = "0.01*area", unit = "kPa" }}
h = {{}}
[hardware]
sample_time = 0.1
offset_free = "h"
max_bytes = 8e3
[experiments.leak]
start = {{ h = "0.5*level" }}
setpoints = {{ level = "1 + 0.5*step(t - 5)" }}
loads = {{ h = -0.1, q = "0.1*target(q)" }}
parameters = {{ area = "1.2*area" }}
noise = {{ pressure = 0.1 }}
delay = 0
"""


def test_every_key_is_read():
    tank = parse_scenario(WITH_EXPERIMENT)
    assert tank.setpoints == (Setpoint("level", 1.5, 0.5, 1.8, "m"),)
    assert tank.measurements == (Measurement("pressure", 0.02, "kPa"), Measurement("h"))
    assert value_at(tank, "measurements", 2, 0).tolist() == [19.62, 2]
    assert tank.hardware == Hardware(0.1, ("h",), 8000, 1.0)
    assert tank.experiments["leak"] == Experiment(
        "leak",
        start=(0.75,),
        setpoints={"level": "1 + 0.5*step(t - 5)"},
        loads={"h": "-0.1", "q": "0.1*target(q)"},
        parameters={"area": "1.2*area"},
        noise={"pressure": 0.1},
        delay=0,
    )


@pytest.mark.parametrize(
    "section",
    [
        {"setpoints": {"a": {"range": (0, 1)}}},
        {"measurements": ["x"]},
        {"hardware": {"sample_time": np.float32(0.5)}},
        {"experiments": {"a long run": {"duration": 100, "loads": {"u": "step(t - 1)"}}}},
    ],
)
def test_a_built_scenario_saves_its_new_sections_as_format_2(section, tmp_path):
    built = plant_of({"x": "u"}, **section)
    built.save(tmp_path / "s.toml")
    [name] = section
    assert built.text.startswith("format = 2")
    assert (
        getattr(load_scenario(tmp_path / "s.toml"), name) == getattr(built, name) != getattr(plant_of({"x": "u"}), name)
    )


def test_a_copy_at_other_setpoints_keeps_them():
    tank = parse_scenario(WITH_EXPERIMENT).at_setpoints({"level": 1})
    for copy in (tank, tank.with_parameters({"area": 3}), pickle.loads(pickle.dumps(tank)), parse_scenario(tank.text)):
        assert copy.targets == pytest.approx({"h": 1, "q": 0.5}, abs=1e-12)
        assert value_at(copy, "running", 2, 0.5) == pytest.approx(1)
    assert tank.at_setpoints([7]).setpoints[0].value == 1.8
    assert "no set-point 'lvl'" in refusal(tank.at_setpoints, {"lvl": 1}).reason
    assert "one number" in refusal(tank.at_setpoints, [np.nan]).reason
    assert "is a set-point" in refusal(tank.with_parameters, {"level": 1}).reason


def test_setpoints_stand_in_rates_constraints_and_definitions():
    motor = parse_scenario(MOTOR).at_setpoints([2, 10, 0.6])
    assert motor.targets == pytest.approx({"i": 0.5, "w": 2, "duty": 0.45})
    assert value_at(motor, "rates", 0, 0, 1).tolist() == pytest.approx([10, -0.6])
    assert value_at(motor, "excesses", 0, 0, 0.9).max() == pytest.approx(0, abs=1e-12)


def test_the_cost_is_recounted_at_each_setpoint():
    trade, rest = parse_scenario(TRADE).at_setpoints([2]), 200 / 101
    assert trade.targets == pytest.approx({"x": rest, "u": rest})
    assert value_at(trade, "running", rest + 0.1, rest + 0.2) == pytest.approx(100 * 0.1**2 + 0.2**2)


def test_the_steady_states_stay_on_their_branch():
    """At 3, the root −√3 is nearer the middle of the range than +√3; at 0.2 it is the other way round."""
    plant = plant_of(
        {"x": state("(x - 0.3*(s - 1))^2 - s + u", -3, 3, target="free")},
        {"u": {"target": 0}},
        setpoints={"s": {"value": 0.2, "range": (0.1, 3)}},
    )
    far = plant.at_setpoints([3])
    assert far.targets["x"] == pickle.loads(pickle.dumps(far)).targets["x"] == pytest.approx(0.6 + 3**0.5)


def test_the_reactor_keeps_clear_of_its_limits_up_to_its_greatest_yield():
    reactor = load_scenario("reactor_setpoint")
    assert "clear of the limits" in reactor.trim_notes[-1]
    for product in (750, 900, 1080):
        targets = reactor.at_setpoints([product]).targets
        assert value_at(reactor, "rates", *targets.values()) == pytest.approx(0, abs=1e-7)
        assert targets["cB"] == product and 3.5 < targets["u1"] < 30 and -8000 < targets["u2"] < -500


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        ("[0, 1]", "[0, 0.65]", "setpoints.level.range", "from level = 1.689"),  # (0.65/0.5)² = 1.69
        ("[0, 1]", "[0, 0.6]", "setpoints.level.value", "`q` reaches its limit, 0.6"),
        ("(h - level)", "(h - 1.5)", "cost.running", "At level = 0.5"),
        ("0.5*sqrt(h)", "0.5 - 0.2*sign(h - 1.1)", "setpoints.level.range", "level = 1.10"),
        ("0.5*sqrt(h)", "0.1 - 0.9*abs(h - 1.1)", "setpoints.level.range", "kink or a jump near level = 1."),
        ("value = 1.5", "value = 2", "setpoints.level.value", "outside the range"),
        ("range = [0.5, 1.8], ", "", "setpoints.level.range", "missing"),
        ("area = 2", 'area = "level"', "parameters.area", "[definitions]"),
        ("[0, 1]", '[0, "level"]', "inputs.q.limits", "[constraints]"),
        ("area = 2", "level = 2", "setpoints.level", "already a name"),
        ("9.81*h", "9.81*h + q", "measurements.pressure.value", "contains `q`"),
        ("9.81*h", "h - level", "measurements.pressure.value", "contains `level`"),
        ("9.81*h", "area", "measurements.pressure.value", "no state"),
        ("h = {}", "depth = {}", "measurements.depth.value", "not defined"),
        ("0.01*area", "-1", "measurements.pressure.noise", "positive"),
        ("sample_time = 0.1", "sample_time = 0", "hardware.sample_time", "positive"),
        ('offset_free = "h"', 'offset_free = ["q"]', "hardware.offset_free", "not a state"),
        ("8e3", "0.5", "hardware.max_bytes", "whole number"),
        ("[hardware]", "[design]", "design.sample_time", "under [hardware]"),
        ("step(t - 5)", "step(h - 5)", "experiments.leak.setpoints.level", "constant"),
        ("{ area =", "{ aera =", "experiments.leak.parameters.aera", "`area`?"),
        ("{ pressure = 0.1", "{ q = 0.1", "experiments.leak.noise.q", "not a measurement"),
        ("delay = 0", 'disturbances = "worst"', "experiments.leak.disturbances", "`loads`"),
    ],
)
def test_a_refusal_names_its_place(old, new, key, words):
    error = refusal(parse_scenario, WITH_EXPERIMENT.replace(old, new))
    assert (error.key, words in error.reason) == (key, True), error


def test_one_input_holds_one_state_free_of_offset():
    assert "2 states for 1" in refusal(plant_of, {"x": "v", "v": "u"}, hardware={"offset_free": ["x", "v"]}).reason
