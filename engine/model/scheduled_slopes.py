"""The plant and its cost, linearised at the operating point of any set-points."""

import casadi

from separatrix.controllers.schedule import Schedule
from separatrix.engine.basics.arrays import Array
from separatrix.engine.model.general import general_equations
from separatrix.engine.model.hamiltonian import Model
from separatrix.engine.model.native import compile_program
from separatrix.engine.model.tracing import trace


def linearised_at(model: Model, schedule: Schedule, setpoints: Array) -> Array:
    """A row for each row of set-points: z', then its Jacobian and the running cost's Hessian, row by row.

    Both are in z and the inputs with the disturbances, as in `Model`.
    """
    general, scale = general_equations(model.scenario), casadi.DM(model.scale)
    equations, units = general.equations, casadi.diag(casadi.vertcat(scale, casadi.DM.ones(len(model.trim))))
    both, rates = casadi.vertcat(equations.x, equations.u, equations.w), equations.rates / scale
    matrices = casadi.vertcat(casadi.jacobian(rates, both), units @ casadi.hessian(equations.running, both)[0]) @ units
    rest = casadi.vertcat(general.target, general.trim, casadi.SX.zeros(model.d))
    formulas = casadi.substitute([casadi.vertcat(rates, casadi.vec(matrices.T))], [both], [rest])[0]
    return compile_program(trace(general.theta, formulas))(schedule.at(setpoints))
