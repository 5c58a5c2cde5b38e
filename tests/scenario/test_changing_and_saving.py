"""Changed copies of a scenario, and saving one."""

import dataclasses
import math
import pickle
import random

import numpy as np
import pytest
from scenario_texts import LOOP, PLAIN, SAMPLE, SAMPLE_2, SAMPLE_PATH, meaning

from separatrix import scenarios
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import (
    load_scenario,
    parse_scenario,
)
from separatrix.engine.scenario.scenario import read_scenario


def test_changing_a_parameter_changes_its_dependents_and_keeps_comments():
    nominal = load_scenario("maglev")
    heavy = nominal.with_parameters({"m": np.float64(0.2)})
    assert heavy.parameters["I0"] == pytest.approx(2 * nominal.parameters["I0"])
    assert heavy.text == nominal.text.replace("m = 0.05", "m = 0.2")
    with pytest.raises(InputError, match="Did you mean `Rc`"):
        nominal.with_parameters({"rc": 1})


@pytest.mark.parametrize("value", [None, math.nan, 1j, np.ones(2), object(), "m"])
def test_parameter_change_must_be_a_number(value):
    with pytest.raises(InputError) as caught:
        load_scenario("maglev").with_parameters({"m": value})
    assert caught.value.key == "parameters.m"


def test_changed_settings_are_in_the_text():
    changed = load_scenario("paper").with_settings(seed=3, radius=None)
    assert parse_scenario(changed.text).settings == dataclasses.replace(
        load_scenario("paper").settings, seed=3, radius=None
    )


def test_saving_then_loading_changes_nothing(tmp_path):
    rng = random.Random(3)
    for text in [SAMPLE, SAMPLE_2, LOOP, *map(scenarios.text, scenarios.names())]:
        scenario = read_scenario(text, "").with_settings(seed=rng.randrange(2**62), accuracy=rng.random())
        scenario.save(tmp_path / "saved.toml")
        loaded = load_scenario(tmp_path / "saved.toml")
        assert (loaded, meaning(loaded)) == (scenario, meaning(scenario))


@pytest.mark.parametrize(
    ("old", "new", "number"),
    [
        ("x^2", "2*x^2", 1),
        ("target = 0", "limits = [-3, 3]", 2),
        ("target = 0", 'target = "free"', 2),
        ("[cost]", '[constraints]\nc = "u <= 1"\n[cost]', 2),
        ("[cost]", '[unknowns]\na = "a = u"\n[cost]', 2),
        ("x^2", "(x - target(x))^2", 2),
        ('"u"', '"sin(u)"', 2),
        ('"u"', '"u - 1"', 2),
        ("u^2", "u^2 + u^4", 2),
    ],
)
def test_saving_writes_the_lowest_format_that_holds_the_file(old, new, number, tmp_path):
    text = PLAIN.replace(old, new)
    for line in ("", f"format = {3 - number}\n"):
        parse_scenario(line + text).save(tmp_path / "saved.toml")
        assert (tmp_path / "saved.toml").read_text() == f"format = {number}\n{text}"


def test_scenario_can_be_sent_to_another_process():
    scenario = load_scenario(SAMPLE_PATH)
    assert meaning(pickle.loads(pickle.dumps(scenario))) == meaning(scenario)
