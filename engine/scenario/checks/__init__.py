"""What the method needs of a problem, as far as its equations show it.

Every test is relative to the ranges and the cost, so a change of units never changes the verdict.
Stabilisability, hyperbolicity and gamma are left to the Riccati step.
"""

from weakref import WeakValueDictionary

import numpy as np

from separatrix.engine.scenario.checks.bounds import check_bounds, check_room
from separatrix.engine.scenario.checks.constraints import check_constraints
from separatrix.engine.scenario.checks.equilibrium import check_equilibrium
from separatrix.engine.scenario.checks.inputs import check_across_inputs, check_coupled_limits
from separatrix.engine.scenario.checks.mass_matrix import check_mass_matrix
from separatrix.engine.scenario.checks.minimum import check_cost_minimum, check_cost_sign, check_weights
from separatrix.engine.scenario.checks.smoothness import check_finite_at_target, check_finite_in_ranges, check_smooth
from separatrix.engine.scenario.checks.structure import check_form_against_disturbances, check_periodic
from separatrix.engine.scenario.probe import Probe
from separatrix.engine.scenario.problem import Problem
from separatrix.engine.scenario.reading import located_in

# Loading checks a scenario, and so does designing, since a copy with other parameters is unchecked.
_passed: WeakValueDictionary[int, Problem] = WeakValueDictionary()


def check_problem(problem: Problem) -> None:
    """Raise InputError at the first fault. Each check relies on those before it."""
    if _passed.get(id(problem)) is problem:
        return
    with located_in(problem.source), np.errstate(all="ignore"):
        check_bounds(problem)
        check_mass_matrix(problem)
        probe = Probe(problem)
        check_room(probe)
        check_finite_at_target(probe)
        check_form_against_disturbances(probe)
        check_weights(probe)
        check_coupled_limits(probe)
        check_smooth(probe)
        check_finite_in_ranges(probe)
        check_across_inputs(probe)
        check_periodic(probe)
        check_equilibrium(probe)
        check_constraints(probe)
        check_cost_minimum(probe)
        check_cost_sign(probe)
    _passed[id(problem)] = problem
