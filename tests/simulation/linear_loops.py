"""Loops under a linear law, whose exact trajectories are matrix exponentials."""

import numpy as np
import scipy.linalg
from support.plants import plant_of

from separatrix.controllers.controller import Controller, Signal
from separatrix.controllers.coverage import Coverage
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine.model import build_model
from separatrix.engine.simulation import Loop


def riccati_hessian(model):
    """d²V/dz² from SciPy alone."""
    return scipy.linalg.solve_continuous_are(model.A, model.G, model.Q, model.W, s=model.N)


def linear_loop(scenario, duration=100.0, hessian=None):
    """The costate is `hessian` @ (x - target), or LQR's if none is given."""
    model = build_model(scenario)
    n = model.n
    scaled = riccati_hessian(model) if hessian is None else np.outer(model.scale, model.scale) * hessian
    controller = Controller(
        name=scenario.name,
        scenario=scenario.text,
        states=tuple(Signal(state.name) for state in scenario.states),
        inputs=tuple(Signal(u.name) for u in scenario.inputs),
        disturbances=tuple(Signal(w.name) for w in scenario.disturbances),
        target=model.target,
        scale=model.scale,
        angles=model.period > 0,
        ranges=[(state.low, state.high) for state in scenario.states],
        limits=[(u.low, u.high) for u in scenario.inputs],
        law=PolynomialLaw(np.eye(n, dtype=int), scaled.T, np.empty((0, n))),
        feedback=model.feedback,
        coverage=Coverage(None, np.empty((0, n)), np.empty(0)),
    )
    return Loop(scenario, controller, duration)


def exact_states(matrix, start, times):
    poles, modes = np.linalg.eig(np.array(matrix, dtype=float))
    return ((np.exp(np.outer(times, poles)) * np.linalg.solve(modes, start)) @ modes.T).real


def uncontrolled(states, duration=100.0):
    return linear_loop(plant_of(states), duration, hessian=np.zeros((len(states), len(states))))


def oscillator():
    return uncontrolled({"x": "v", "v": "-x + u"})
