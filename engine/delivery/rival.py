"""LQR as a fair rival: in the same loop as a design, and against the same disturbance."""

from dataclasses import replace

import casadi
import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import Model, trace
from separatrix.engine.model.optimal_input import admissible_inputs


def lqr_in_place_of(controller: Controller, model: Model) -> Controller:
    """One constant gain about the operating point as it moves, behind the same estimator and offset removal."""
    n, m, k, riccati = model.n, model.m, len(controller.setpoints), solve_riccati(model)
    x, others = model.scenario.equations.x, casadi.SX.sym("others", controller.feedback.arguments - n)
    rest = others[n + k : 2 * n + k + m] if k else casadi.SX(np.append(model.target, model.trim[:m]))
    if controller.shifts:
        rest = rest + others[others.numel() - n - m :]
    gain = (riccati.sampled or riccati).gain / model.scale
    v = casadi.vertcat(rest[n:], casadi.SX.zeros(model.d)) - casadi.SX(gain) @ (x - rest[:n])
    v[:m] = admissible_inputs(model.scenario, v[:m], np.diag(model.W)[:m], model.input_sizes)
    return replace(controller, feedback=trace(casadi.vertcat(x, others), v))


def against_the_worst_of(controller: Controller, lqr: Controller) -> Controller:
    """LQR's own worst disturbance is the linearisation's, which can be so mild that LQR seems to beat the optimum.

    Against the design's w(x), the other half of the saddle point, no controller pays less than the optimal cost.
    """
    # LQR's inputs depend on the state alone, so the costate can be the design's.
    return replace(controller, feedback=lqr.feedback.spliced(len(controller.inputs), controller.feedback))
