"""Requests that cannot be met, cancelling, and the file of a run."""

import csv
import dataclasses
import threading

import numpy as np
import pytest
from linear_loops import oscillator, uncontrolled

from separatrix.engine.basics.errors import Cancelled, InputError
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.simulation import Loop


def test_long_work_can_be_cancelled():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(Cancelled):
        oscillator().run([1, 0], duration=1e9, monitor=Monitor(cancel=cancel))
    with pytest.raises(Cancelled):
        oscillator().costs([[1, 0]], monitor=Monitor(cancel=cancel))


@pytest.mark.parametrize(
    ("request_", "key", "words"),
    [
        ({"start": [1]}, "start", "x, v"),
        ({"start": [[1, 0], [0, 1]]}, "start", "shape"),
        ({"start": [1, [0, 1]]}, "start", "real numbers"),
        ({"start": ["1", "a"]}, "start", "real numbers"),
        ({"start": [1j, 0]}, "start", "real numbers"),
        ({"start": None}, "start", "real numbers"),
        *(({"duration": bad}, "duration", "positive") for bad in (0, -1, np.nan, np.inf, "5", 10**400)),
        *(({"sample_time": bad}, "sample_time", "positive") for bad in (0, -0.1, np.nan)),
        ({"sample_time": 1e-12}, "sample_time", "Shorten the run"),
        ({"tolerance": 1e-30}, "tolerance", "between"),
        ({"disturbance": "sin(t)"}, "disturbance", "no [disturbances]"),
        ({"parameters": {"mass": 2}}, "parameters.mass", "no parameter"),
        ({"parameters": "mass=2"}, "parameters", "names"),
    ],
)
def test_bad_requests_are_refused_with_their_place(request_, key, words):
    with pytest.raises(InputError) as refusal:
        oscillator().run(**{"start": [1, 0], **request_})
    assert refusal.value.key == key and words in refusal.value.reason


def test_a_controller_of_another_size_is_refused():
    with pytest.raises(InputError, match="1 states"):
        Loop(oscillator().scenario, uncontrolled({"x": "-x + u"}).controller, 1)


def test_the_csv_holds_every_digit_and_names_stay_text(tmp_path):
    run = uncontrolled({"θ": "cost", "cost": "-θ + u"}).run([1, 0], duration=1)
    run.save_csv(tmp_path / "run.csv")
    header, *rows = csv.reader((tmp_path / "run.csv").read_text(encoding="utf-8-sig").splitlines())
    assert header == ["t", "θ", "cost", "u", "cost_"]
    assert np.array_equal(np.array(rows, dtype=float), np.column_stack([run.t, run.x, run.u, run.accumulated_cost]))

    dataclasses.replace(run, names=("=SUM(A1)", 'a,"b"', "u")).save_csv(tmp_path / "run.csv")
    with open(tmp_path / "run.csv", newline="") as file:
        assert next(csv.reader(file)) == ["t", "'=SUM(A1)", 'a,"b"', "u", "cost"]
