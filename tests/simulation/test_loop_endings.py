"""Runs that do not settle end in bounded time, and say why."""

import numpy as np
import pytest
from linear_loops import oscillator, uncontrolled
from support.plants import state

from separatrix.engine.simulation import Outcome, driver


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_start_that_is_not_finite_stops_at_once(value):
    run = oscillator().run([0, value])
    assert run.outcome is Outcome.NOT_FINITE and run.t.tolist() == [0]
    assert "initial condition" in run.reason and f"v = {value}" in run.reason
    assert oscillator().costs([[value, 0], [0, 0]])[1] == [Outcome.NOT_FINITE, Outcome.SETTLED]


def test_a_finite_escape_is_followed_until_it_is_far_out():
    loop = uncontrolled({"x": "x^2 + u"})
    run = loop.run([1])
    assert run.outcome is Outcome.ESCAPED and "x = " in run.reason
    assert 200 <= run.x[-1, 0] < 400
    np.testing.assert_allclose(run.x[:, 0], 1 / (1 - run.t), rtol=1e-5)
    assert loop.costs([[1]])[1] == [Outcome.ESCAPED]


def test_a_start_far_outside_has_not_escaped():
    assert uncontrolled({"x": "-x + u"}).run([1e4]).outcome is Outcome.SETTLED


def test_leaving_the_domain_of_a_root_names_the_rate_and_the_time():
    loop = uncontrolled({"level": "sqrt(level + 1) - 1 + u", "other": "-other"})
    run = loop.run([-0.75, 1])
    assert run.outcome is Outcome.NOT_FINITE and "the rate of level" in run.reason
    assert np.isfinite(run.x).all()
    assert run.t[-1] == pytest.approx(2 * np.log(2) - 1, rel=1e-5)  # ∫ 2s/(1 - s) ds from 0 to 1/2
    assert loop.costs([[-0.75, 1]])[1] == [Outcome.NOT_FINITE]
    assert loop.run([-2, 0]).t.tolist() == [0]


def test_an_escape_too_quick_for_the_clock_is_still_an_escape():
    run = uncontrolled({"x": "x^15 + u"}).run([1])
    assert run.outcome is Outcome.ESCAPED
    assert run.t[-1] == pytest.approx(1 / 14, rel=1e-6)


def test_a_pole_of_the_rates_ends_the_run_there():
    run = uncontrolled({"x": state("x/(2 - x)^2 + u", -1.5, 1.5)}).run([1])
    assert run.outcome is Outcome.NOT_FINITE and "without bound" in run.reason and "near x = 2" in run.reason
    assert run.t[-1] == pytest.approx(4 * np.log(2) - 2.5, rel=1e-6)


def test_a_pole_that_attracts_from_both_sides_is_given_up_as_chatter():
    run = uncontrolled({"x": state("x/(2 - x) + u", -1.5, 1.5)}).run([1])
    assert run.outcome is Outcome.OUT_OF_TIME and "back and forth" in run.reason
    assert run.x[-1, 0] == pytest.approx(2, abs=0.01)


def test_an_oscillation_runs_out_of_time_exactly_at_the_end():
    run = oscillator().run([1, 0], duration=7.5)
    assert run.outcome is Outcome.OUT_OF_TIME and run.outcome == "out of time"
    assert run.t[-1] == 7.5 and run.cost == pytest.approx(7.5, rel=1e-6)


def test_sliding_along_a_jump_is_followed_and_reported():
    # b slides on b = 1/2 until a has decayed to 1, and then decays too.
    loop = uncontrolled({"a": "-a + u", "b": "-b/100 + (1 - 2*step(b - 0.5))*step(a - 1) - b*step(1 - a)"})
    run = loop.run([2, 0.6])
    assert run.outcome is Outcome.SETTLED and "chattered" in run.reason
    sliding = (run.t > 0.11) & (run.t < np.log(2))
    np.testing.assert_allclose(run.x[sliding, 1], 0.5, atol=5e-3)
    np.testing.assert_allclose(run.x[:, 0], 2 * np.exp(-run.t), atol=1e-5)


def test_endless_chatter_is_given_up():
    loop = uncontrolled({"x": "x - 2*step(x - 0.5) + u"}, duration=1e6)
    run = loop.run([0.4])
    assert run.outcome is Outcome.OUT_OF_TIME and "back and forth near x = 0.5" in run.reason
    assert loop.costs([[0.4]])[1] == [Outcome.OUT_OF_TIME]


def test_an_absurd_duration_is_bounded_in_steps_and_rows(monkeypatch):
    monkeypatch.setattr(driver, "MOST_STEPS", 20_000)
    monkeypatch.setattr(driver, "MOST_ROWS", 1000)
    run = oscillator().run([1, 0], duration=1e300)
    assert run.outcome is Outcome.OUT_OF_TIME and f"Gave up at t = {run.t[-1]:.4g}" in run.reason
    assert 500 <= len(run.t) <= 1001 and run.t[0] == 0
    assert np.diff(run.t).max() < 2 * run.t[-1] / len(run.t)
    np.testing.assert_allclose(run.x[:, 0], np.cos(run.t), atol=1e-4)
    assert uncontrolled({"x": "v", "v": "-x + u"}, 1e300).costs([[1, 0]])[1] == [Outcome.OUT_OF_TIME]
