"""Quick designs for one arm, which are what the sample files hold."""

from functools import cache

from separatrix.engine import design, parse_scenario

# A limit, an angle, a target away from zero and a state-dependent g.
ARM = """\
name = "Arm held at an angle"
[states]
theta = { rate = "omega", range = [0.2, 1.8], target = 1, angle = true, unit = "rad" }
omega = { rate = "sin(1) - sin(theta) - 0.3*omega + (2 + cos(theta))*u", range = [-1, 1], unit = "rad/s" }
[inputs]
u = { limits = [-0.7, 0.9] }
[cost]
running = "2*(1 - cos(theta - 1)) + omega^2 + u^2"
"""

BOUNDED_ARM = (
    ARM.replace('unit = "rad/s"', 'limits = [-1, 1], unit = "rad/s"')
    + """\
[constraints]
heat = "u^2 <= 0.64"
[simulation]
initial_states = [[1.5, 0]]
"""
)

ARM_ON_A_BENCH = (
    ARM.replace("target = 1,", 'target = "aim",')
    .replace("theta - 1", "theta - aim")
    .replace("+ u^2", "+ (u - target(u))^2")
    + """\
[setpoints]
aim = { value = 1, range = [0.7, 1.3], unit = "rad" }
[measurements]
angle = { value = "theta", noise = 0.002 }
[hardware]
sample_time = 0.05
offset_free = ["theta"]
max_bytes = 2000
"""
)

# Format 3: a table, a delay, a limit and a cost on moves, and the whole loop of an MPC problem.
ARM_AS_MPC = """\
name = "Arm behind a slow drive"
tables.drive = { x = [-1, 0, 1], y = [-1.5, 0, 2], smooth = true }
setpoints.aim = { value = 1, range = [0.7, 1.3], unit = "rad" }
states.theta = { next = "theta + 0.2*omega", range = [0.2, 1.8], unit = "rad" }
states.omega = { next = "0.7*omega + 0.2*(drive(u) - sin(theta))", range = [-1, 1], unit = "rad/s" }
inputs.u = { limits = [-0.9, 0.9], max_change = 0.5, delay = 0.2 }
cost = { stage = "(theta - aim)^2 + change(u)^2", horizon = 1.6 }
measurements.angle = { value = "theta", noise = 0.002, resolution = 0.001 }
hardware = { sample_time = 0.2, offset_free = ["theta"], max_bytes = 3000 }
simulation.duration = 6
"""


@cache
def designed(law, text=ARM):
    return design(parse_scenario(text).with_settings(law=law, curves=20, accuracy=1.0, verification_starts=20))


def loop_inputs(controller):
    """For readings and set-points that are no run's, but are the same every time."""
    loop = controller.regulator()
    return [loop.step([1.2 - 0.01 * sample], [1 - 0.02 * sample]).tolist() for sample in range(20)]
