"""Tune, on a loop whose figures are known for every weight."""

import json
import threading

import numpy as np
import pytest
from support.specified_plants import SETTLING, mass

from separatrix.app.cli import main
from separatrix.engine import Cancelled, InputError, load_scenario, parse_scenario, tune
from separatrix.engine.specs.search import Search

EFFORT = "effort = [1e-4, 100]"


def test_the_command_finds_the_narrow_band_between_a_settling_time_and_a_peak(tmp_path, capsys):
    (tmp_path / "mass.toml").write_text(mass("settling_time = { x = 2 }  # seconds\npeak_input = 10", EFFORT))
    given, law, tuned = (str(tmp_path / name) for name in ("mass.toml", "mass.json", "tuned.toml"))
    assert main(["design", given, "-o", law]) == 3
    printed = capsys.readouterr().out.splitlines()
    assert printed[3] == "What to watch? It misses a spec: settling time of x at most 2 in “step”."
    assert "Not met: settling time of x at most 2 in “step”; it is 5.96." in printed
    assert main(["report", law, "-o", str(page := tmp_path / "mass.html")]) == 0
    assert all(words in page.read_text("utf-8") for words in ("It misses a spec", "Met: peak of u", "Out of spec"))

    assert main(["tune", given, "-o", law, "--save-scenario", tuned, "--json"]) == 0
    effort = json.loads(capsys.readouterr().out)["parameters"]["effort"]
    assert 10**-2 <= effort <= (2 / SETTLING) ** 4 * 1.001
    assert load_scenario(tuned).parameters["effort"] == effort and "# seconds" in load_scenario(tuned).text
    assert main(["simulate", law, "--experiment", "step"]) == 0
    assert "Both specs are met." in capsys.readouterr().out
    assert main(["simulate", law, "--experiment", "step", "--set", "m=2"]) == 0
    assert "spec" not in capsys.readouterr().out


def test_it_names_the_two_specs_that_conflict_and_not_the_third():
    """Settling within 2 takes a peak of (5.96/2)² = 8.9."""
    found = tune(parse_scenario(mass("overshoot = { x = 10 }\nsettling_time = { x = 2 }\npeak_input = 5", EFFORT)))
    assert not found.passed and found.design.report.passed
    assert [[spec.figure for spec in each] for each in found.conflicts] == [["settling_time", "peak_input"]]
    assert "conflict" in found.lines()[1] and "overshoot" not in found.lines()[1]


def test_it_says_when_a_range_is_what_stops_it_and_when_it_changed_the_plant():
    found = tune(parse_scenario(mass("settling_time = { x = 1 }", "m = [0.25, 2]")))
    assert found.parameters == {"m": 0.25} and not found.passed
    assert f"about {SETTLING / 2:.3g}" in found.remarks[0] and "end of the range of m" in found.remarks[0]
    assert "changed the plant itself" in found.remarks[1]


def test_values_that_are_refused_are_passed_over():
    found = tune(parse_scenario(mass("settling_time = { x = 4 }", "effort = [-3, 1.1]")))
    assert found.passed and 0 < found.parameters["effort"] <= (4 / SETTLING) ** 4 * 1.001


def test_it_can_be_cancelled():
    cancel, seen = threading.Event(), []

    def watch(progress):
        seen.append(progress.fraction)
        if len(seen) == 2:
            cancel.set()

    with pytest.raises(Cancelled):
        tune(parse_scenario(mass("settling_time = { x = 0.01 }", EFFORT)), progress=watch, cancel=cancel)
    assert len(seen) == 2 and 0 < seen[0] < seen[1] < 1


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (mass("", EFFORT), "experiments"),
        (mass("peak_input = 1"), "tune"),
        (mass('peak_input = "effort/2"', EFFORT), "experiments.step.peak_input.u"),
    ],
)
def test_it_needs_a_spec_and_a_parameter_that_does_not_move_its_bound(text, key):
    with pytest.raises(InputError) as refusal:
        tune(parse_scenario(text))
    assert refusal.value.key == key


@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_search_finds_a_small_region_though_its_tries_are_biased(size):
    rng = np.random.default_rng(size)
    for _ in range(4):
        centre, axes = rng.uniform(0.15, 0.85, size), np.linalg.qr(rng.normal(size=(size, size)))[0]

        def true(point, centre=centre, axes=axes):
            offsets = axes @ (point - centre)
            return np.tanh(4 * (np.concatenate([offsets, -offsets]) - 0.04))

        bias = rng.uniform(-0.1, 0.1, 2 * size)
        search = Search(lambda point, true=true, bias=bias: true(point) + bias, rng.uniform(size=size))
        for _ in range(4):
            search.pursue(search.everything)
            search.correct(best := search.best(search.everything), true(search.points[best]))
        assert true(search.points[best]).max() <= 0
