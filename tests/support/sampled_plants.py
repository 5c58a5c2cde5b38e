"""Small plants with hardware, under LQR's costate, so that their tests need no design."""

from dataclasses import replace
from functools import cache

from separatrix.engine.laws.assembly import assemble
from separatrix.engine.laws.polynomial.fit import linear_law
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import build_model
from separatrix.engine.model.general import fit_schedule, general_feedback
from separatrix.engine.regulation import design_regulation
from separatrix.engine.scenario import parse_scenario

TANK = """
parameters = { gain = 1, outlet = 0.5 }
setpoints.level = { value = 1, range = [0.4, 1.6] }
states.h = { rate = "gain*q - outlet*sqrt(h)", range = [0, 2], target = "level" }
inputs.q = { limits = [0, 1], target = "free" }
cost.running = "(h - level)^2 + (q - target(q))^2"
hardware = { sample_time = 0.1, offset_free = ["h"] }
"""

PENDULUM = """
parameters.g = 1
states.theta = { rate = "omega", range = ["-pi", "pi"], angle = true }
states.omega = { rate = "g*sin(theta) - 0.1*omega + u", range = [-3, 3] }
inputs.u = { limits = [-3, 3] }
cost.running = "2*(1 - cos(theta)) + 0.1*omega^2 + u^2"
measurements.angle = { value = "theta", noise = 0.002 }
hardware.sample_time = 0.05
"""

# The cheap input a can take only a small part of a load.
TWO_INPUTS = """
states.x = { rate = "-x + y", range = [-1, 1] }
states.y = { rate = "-y + a + b", range = [-1, 1] }
inputs = { a = { limits = [-0.2, 0.2] }, b = {} }
cost.running = "x^2 + y^2 + a^2 + 4*b^2"
measurements.position = "x"
hardware = { sample_time = 0.1, offset_free = ["x"] }
"""


@cache
def sampled(text):
    """The model, and its controller with the whole loop."""
    scenario = parse_scenario(text)
    model = build_model(scenario)
    riccati, period = solve_riccati(model), scenario.hardware.sample_time
    schedule = fit_schedule(scenario) if scenario.setpoints else None
    controller = replace(
        assemble(model, linear_law(riccati.P)),
        feedback=general_feedback(model, period),
        sample_time=period,
        schedule=schedule,
        regulation=design_regulation(model, riccati, period, schedule),
    )
    return model, controller
