"""Starts and set-points that `simulate` is given by name."""

import json

import pytest

from separatrix.app.cli import main

pytestmark = pytest.mark.usefixtures("brief_effort")

# The Riccati equation of h is 3 − 2P − P² = 0, so the cost is (h − r)² + 1.5·y².
TANK = """
setpoints.r = { value = 1, range = [0, 2] }
states.h = { rate = "q - h", range = [-1, 3], target = "r" }
states.y = { rate = "-y", range = [-1, 1] }
inputs.q = {}
cost = { Q = 3, R = 1 }
experiments.flood = { duration = 5, setpoints = { r = "r + 2*pulse(t, 1, 1)" } }
"""


@pytest.fixture(scope="module")
def tank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tank")
    (folder / "tank.toml").write_text(TANK)
    assert main(["design", str(folder / "tank.toml"), "-o", str(folder / "c.json"), "--verification-starts", "5"]) == 0
    return str(folder / "c.json")


@pytest.fixture
def simulate(tank, capsys):
    return lambda options: (main(["simulate", tank, "--json", *options.split()]), *capsys.readouterr())


@pytest.mark.parametrize(("start", "cost"), [("y=1,h=3", 5.5), ("(y=1/2)", 0.375)])
def test_a_start_by_name_leaves_the_other_states_at_their_targets(simulate, start, cost):
    assert json.loads(simulate(f"--from {start}")[1])["cost"] == pytest.approx(cost, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--from H=1", "Did you mean `h`"),
        ("--from h=1,0", "NAME=VALUE throughout"),
        ("--from h=1,h=2", "`h` is given twice"),
        ("--setpoints r=1,r=2", "`r` is given twice"),
    ],
)
def test_doubtful_names_are_refused(simulate, options, words):
    status, _, message = simulate(options)
    assert status == 2
    assert words in message


@pytest.mark.parametrize(
    ("options", "is_clamped"),
    [("--setpoints 3", True), ("--setpoints r=2", False), ("--experiment flood", True), ("--from 0,0", False)],
)
def test_a_set_point_beyond_its_range_is_said_to_be_clamped(simulate, options, is_clamped):
    status, _, message = simulate(options)
    assert (status, "r was clamped to its range [0, 2]" in message) == (0, is_clamped)
