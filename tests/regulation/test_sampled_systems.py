"""python-control runs the whole loop as a discrete-time system."""

import control
import numpy as np
import pytest
from sampled_plants import PENDULUM, TANK, sampled

from separatrix.engine import Experiment, controller_system, plant_system
from separatrix.engine.simulation import run_experiment


@pytest.mark.parametrize(
    ("text", "start", "setpoints", "parameters"),
    [(PENDULUM, (2, 1), {}, {"g": 1.1}), (TANK, (0.3,), {"level": 1.4}, {"gain": 1.1})],
    ids=["estimator", "set-point and offset removal"],
)
def test_an_interconnected_sampled_loop_ends_where_the_simulator_does(text, start, setpoints, parameters):
    model, controller = sampled(text)
    t = controller.sample_time * np.arange(31)
    plant = plant_system(model.scenario.at_setpoints(setpoints), cost="J", sample_time=controller.sample_time)
    systems = [plant, controller_system(controller)]
    loop = control.interconnect(systems, inputs=list(setpoints), outputs=["J"], check_unused=False)
    given = [np.full(len(t), value) for value in setpoints.values()] or 0
    memory = np.zeros(systems[1].nstates)
    response = control.input_output_response(loop, t, given, [*start, 0, *memory], params=parameters)
    experiment = Experiment(start=start, setpoints=setpoints, parameters=parameters, noise=0)
    run = run_experiment(model.scenario, controller, experiment, t[-1])
    np.testing.assert_allclose(response.states[: model.n, -1], run.x[-1], rtol=1e-6)
