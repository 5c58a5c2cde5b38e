"""A run that follows a sine never settles, and has an RMS error in place of a settling time."""

import pytest

from separatrix.app.exploration.response import response_tables
from separatrix.app.exploration.run_sets import has_failed
from separatrix.app.exploration.run_setup import RunSetup
from separatrix.engine import design, parse_scenario
from separatrix.engine.basics.progress import Monitor

pytestmark = pytest.mark.usefixtures("brief_effort")

# The loop is 1/(s + 1), so from x = −1/2 the error is −(sin t + cos t)/2 at once.
INTEGRATOR = """
setpoints.r.range = [-1, 1]
states.x = { rate = "u", range = [-2, 2], target = "r" }
inputs.u = {}
cost.running = "(x - r)^2 + u^2"
design = { curves = 20, verification_starts = 5 }
experiments.sine = { duration = "4*pi", setpoints = { r = "sin(t)" } }
experiments.cut_short = { duration = 2, setpoints = { r = "step(t - 1)" } }
"""


def test_following_a_sine_is_no_failure_and_has_its_rms_error():
    made = design(parse_scenario(INTEGRATOR))
    sine, cut_short = (
        RunSetup(made, experiment=each).begin((-0.5,), Monitor()) for each in made.scenario.experiments.values()
    )
    whole = response_tables(sine)[0]
    assert float(whole.cells[whole.rows.index("RMS error x")][0]) == pytest.approx(0.5, abs=0.002)
    assert not has_failed(sine.main) and has_failed(cut_short.main)
