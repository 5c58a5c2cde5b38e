"""Experiments: typing them, dragging their starts, and how the window speaks of them."""

import numpy as np
import pytest
from support.small_plants import DOUBLE_INTEGRATOR

from separatrix.app.document import edits
from separatrix.app.exploration.variants import DESIGNED, LQR
from separatrix.engine import load_scenario


def test_dragging_an_experiments_start_edits_the_experiment_and_keeps_the_design(cart):
    design = cart.session.design
    cart.experiment(start="0.5, 0.5", loads__u="0.1")
    cart.drag((0.5, 0.5), (-0.5, 0.25))
    cart.wait()
    (experiment,) = cart.session.scenario.experiments.values()
    assert experiment.start == cart.explorer.current.start == pytest.approx((-0.5, 0.25), abs=0.02)
    assert cart.session.design is design and not cart.session.stale and not cart.session.scenario.starts
    assert cart.number("x1 (m)", "Steady error") == 0.1


def test_sampling_holds_the_input_and_a_bad_sample_time_is_shown_at_its_field(cart):
    cart.type("Initial condition", "1, 0", enter=True)
    cart.experiment(sample_time="-1")
    assert cart.find("experiments.experiment1.sample_time").property("invalid") and not cart.session.stale
    cart.experiment(sample_time="0.5")
    run = cart.explorer.current.runs[DESIGNED]
    assert run.u[run.t < 0.5] == pytest.approx(-1)


def test_experiments_are_read_as_meant_and_are_not_called_verified(cart):
    status = cart.window.status.state
    cart.type("Initial condition", "1, 0", enter=True)
    cart.experiment(sample_time="1e-12")
    assert "Cannot simulate" in cart.texts(cart.plane) and cart.cell("Cost") == ""
    cart.experiment(sample_time="100ms", parameters__m="2*m")
    assert cart.cell("Optimal") == "n/a"
    run = cart.explorer.current.runs[DESIGNED]
    assert run.x[np.isclose(run.t, 0.1)][0] == pytest.approx([1 - 0.1**2 / 4, -0.1 / 2])
    assert "Cannot simulate" not in cart.texts(cart.plane)
    assert status.text().startswith("Not verified with m = 2*m, sample time 0.1") and status.property("role") != "good"
    cart.choose("Experiment on show", "Nominal")
    assert status.property("role") == "good"


def test_under_the_worst_disturbance_lqr_does_not_beat_the_optimum(open_window, scenario_file):
    text = load_scenario("shaken_pendulum").with_settings(curves=40, verification_starts=10).text
    user, start = open_window(scenario_file(text)), (-0.621, 1.079)
    user.explorer.launch([start])
    user.wait()
    assert user.cell("Optimal") == "n/a"
    user.experiment(disturbances="worst")
    assert float(user.cell("Optimal")) <= float(user.cell("Cost")) < float(user.cell("LQR cost"))
    run, result = user.explorer.current.runs[LQR], user.session.design
    assert run.u[0] == pytest.approx(result.lqr(start))
    assert run.w[0] == pytest.approx(result.controller.worst_disturbance(start))
    assert result.simulate(start, lqr=True, disturbance="worst").cost == pytest.approx(run.cost)


def test_a_manual_spell_and_a_dropout_are_typed_into_an_experiment(cart):
    cart.type("Initial condition", "1, 0", enter=True)
    cart.experiment(manual__u="t < 1", manual_values__u="0.25", dropouts__x1="pulse(t, 2, 1)")
    run = cart.explorer.current.runs[DESIGNED]
    assert run.u[run.t < 0.99] == pytest.approx(0.25) and np.ptp(run.u[(run.t > 2.1) & (run.t < 2.9)]) == 0
    assert "u in manual during t < 1" in cart.window.status.state.text()


def test_a_replaced_definition_sticks_is_not_called_verified_and_follows_new_names(open_window, controller_file):
    text = DOUBLE_INTEGRATOR.replace('"u/m"', '"(u - drag)/m"') + '[definitions]\ndrag = "0.1*x2"\n'
    user = open_window(controller_file(text, "dragged"))
    user.type("Initial condition", "1, 0", enter=True)
    user.experiment(definitions__drag="drag + 0.2*sign(speed)")
    field = user.find("experiments.experiment1.definitions.drag")
    assert field.property("invalid") and field.placeholderText() == "such as drag + 0.5*sign(x2)"
    user.experiment(definitions__drag="drag + 0.2*sign(x2)", sensor_errors__x1="-mod(x1, 0.01)")
    user.look("stiction")
    for variant in (DESIGNED, LQR):
        position, speed = user.explorer.current.runs[variant].x[-1]
        assert abs(speed) < 1e-14 and 0.01 < abs(position) < 0.21
    assert user.window.status.state.text().startswith("Not verified with drag = drag + 0.2*sign(x2) in the plant")
    assert user.cell("Optimal") == "n/a" and not user.session.stale
    document = user.session.document
    document.change(lambda tree: edits.rename_entry(tree, "definitions", "drag", "friction"))
    document.change(lambda tree: edits.rename_entry(tree, "states", "x2", "v"))
    assert document.get(("experiments", "experiment1", "definitions")) == {"friction": "friction + 0.2*sign(v)"}
