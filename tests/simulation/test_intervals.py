"""The interval arithmetic by which the simulator finds where a signal of time does something."""

import casadi
import numpy as np
import pytest

from separatrix.engine.model import trace
from separatrix.engine.scenario import compile_formula
from separatrix.engine.simulation.intervals import enclose


@pytest.mark.parametrize(
    "formula",
    [
        "sin(3*t)*cos(t^2) - tan(t)",
        "1/(t - 1) + (t - 2)^4 + (t - 1)^-3 + 2^t",
        "atan2(sin(t), cos(t)) + cosh(t - 1) + abs(t)^0.3",
        "sqrt(t) + log(t + 1) + acos(t/4) + tanh(t)",
        "max(0, 1 - abs(t)) + mod(t, 0.7) + (t < 1) + min(t, -t)",
        "erf(t - 1) + expm1(t/2) + where(or(t > 1, t < -9), log1p(t), 2)",
    ],
)
def test_intervals_hold_every_value(formula):
    t = casadi.SX.sym("t")
    program = trace(t, compile_formula(formula, {"t": t}))
    rng = np.random.default_rng(0)
    low, width = rng.uniform(-4, 4, 2000), 10 ** rng.uniform(-3, 0.5, 2000)
    least, most = (bound[program.results[0]] for bound in enclose(program, low, low + width))
    values = program((low + width * rng.random(2000))[:, None])[:, 0]
    assert not np.any((values < least - 1e-9) | (values > most + 1e-9))
    narrow = np.isfinite(values) & (width < 0.01)
    assert np.median((most[narrow] - least[narrow]) / (1 + np.abs(values[narrow]))) < 0.02
