"""Putting a law and its model together into a controller."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import casadi
import numpy as np

from separatrix.controllers.controller import Controller, Signal
from separatrix.controllers.coverage import Coverage
from separatrix.controllers.laws import Law
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.settings import Settings
from separatrix.engine.laws.polynomial.fit import linear_law
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.manifold.extension.reach import Gaps
from separatrix.engine.manifold.riccati import Riccati
from separatrix.engine.model import Model, trace
from separatrix.engine.model.optimal_input import admissible_inputs
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.sections.constraints import stated_constraints


class Chosen(NamedTuple):
    """The law that a design is to deliver, with where it came from."""

    controller: Controller
    curves: Sequence[Curve]
    settings: Settings  # the user's, over the defaults and over any that were chosen for the curves
    remarks: Sequence[str] = ()  # for the report
    gaps: Gaps | None = None  # that curves from the sphere leave


def controller_for(scenario: Scenario) -> partial[Controller]:
    """With what every kind of law takes from the scenario, and no coverage."""
    return partial(
        Controller,
        name=scenario.name,
        scenario=scenario.text,
        states=tuple(Signal(state.name, state.unit) for state in scenario.states),
        inputs=tuple(Signal(u.name, u.unit) for u in scenario.inputs),
        ranges=np.array([(state.low, state.high) for state in scenario.states]),
        limits=np.array([(u.low, u.high) for u in scenario.inputs]),
        coverage=Coverage(None, np.zeros((0, len(scenario.states))), np.zeros(0)),
        constraints=stated_constraints(scenario),
    )


def assemble(model: Model, law: Law) -> Controller:
    """With no coverage and no evidence yet."""
    scenario = model.scenario
    return controller_for(scenario)(
        disturbances=tuple(Signal(w.name, w.unit) for w in scenario.disturbances),
        target=model.target,
        scale=model.scale,
        angles=model.period > 0,
        law=law,
        feedback=model.feedback,
        sample_time=model.sample_time,
    )


def lqr_of(model: Model, riccati: Riccati, like: Controller | None = None) -> Controller:
    """The sampled-data LQR, where the model has a sample time."""
    lqr = riccati.sampled or riccati
    return assemble_lqr(model, lqr.P, lqr.gain, like)


def assemble_lqr(model: Model, P: Array, gain: Array | None = None, like: Controller | None = None) -> Controller:
    """The linearisation's constant gain, clipped to the inputs' limits and constraints. P and the gain are in z.

    It follows the set-points of the controller that it is `like`, and has the same estimator and offset removal.
    """
    gain = (np.linalg.solve(model.W, model.G.T @ P + model.N.T) if gain is None else gain) / model.scale
    x, costate = model.scenario.equations.x, casadi.SX.sym("costate", model.n)
    rest, theta = casadi.SX(np.concatenate([model.target, model.trim[: model.m]])), casadi.SX(0, 1)
    if like and like.schedule:
        theta = casadi.SX.sym("theta", like.schedule.size)
        rest = theta[len(like.setpoints) : len(like.setpoints) + rest.numel()]
    shift = casadi.SX.sym("shift", rest.numel() if like and like.shifts else 0)
    target, trim = casadi.vertsplit(rest + shift if shift.numel() else rest, [0, model.n, rest.numel()])
    v = casadi.vertcat(trim, model.trim[model.m :]) - casadi.SX(gain) @ (x - target)
    v[: model.m] = admissible_inputs(model.scenario, v[: model.m], np.diag(model.W)[: model.m], model.input_sizes)
    lqr = replace(assemble(model, linear_law(P)), feedback=trace(casadi.vertcat(x, costate, theta, shift), v))
    return replace(lqr, schedule=like.schedule, regulation=like.regulation) if like else lqr
