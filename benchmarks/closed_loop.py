"""One closed-loop trajectory, against python-control's `input_output_response` with the same law and accuracy.

The peer gets the loop as a single system, which is much quicker than an interconnection. Its plant is compiled, its law
is the .py export, and it uses whichever of three solvers is fastest at the loosest tolerance that is accurate enough.
"""

from collections.abc import Callable, Iterator
from functools import partial

import casadi
import control
import numpy as np
from harness.choosing import chosen
from harness.designs import designed
from harness.exports import exported_python
from harness.references import optima, text_of
from harness.tables import Comparison, print_comparisons
from harness.timing import best_seconds

from separatrix.engine import Design, Run
from separatrix.engine.basics.arrays import Array
from separatrix.engine.model import compile_program, trace

PLANTS = ("exponential", "cart_pole", "satellite", "van_der_pol", "pendulum")
SOLVERS = ("RK45", "DOP853", "LSODA")
TOLERANCES = 10.0 ** np.arange(-4, -12.5, -0.5)
GOAL = 50

Response = Callable[[str, float], Array]  # (solver, tolerance) -> (k, n + 1): x and the cost at the run's times


def comparison(plant: str) -> Comparison:
    result, start = designed(text_of(plant)).result, optima(plant).starts[0]
    run = result.simulate(start)
    sizes = np.append(result.controller.scale, run.cost)
    respond = _peer(result, run, sizes)
    truth = respond("DOP853", 1e-13)

    def error(trajectory: Array) -> float:
        return float(np.abs((trajectory - truth) / sizes).max())

    ours = error(np.column_stack([run.x, run.accumulated_cost]))
    peer_seconds, solver, tolerance = min(_as_accurate(respond, lambda trajectory: error(trajectory) <= ours))
    seconds = best_seconds(lambda: result.simulate(start), repeats=20)
    note = f"{len(run.t)} points, error {ours:.1e}; {solver} at {tolerance:.0e}; {type(result.controller.law).__name__}"
    return Comparison(f"one trajectory of {plant}", "`input_output_response`", seconds, peer_seconds, GOAL, note)


def _as_accurate(respond: Response, good: Callable[[Array], bool]) -> Iterator[tuple[float, str, float]]:
    """The time of each solver at its loosest good tolerance."""
    for solver in SOLVERS:
        tolerance = next((tolerance for tolerance in TOLERANCES if good(respond(solver, tolerance))), None)
        if tolerance is not None:
            yield best_seconds(partial(respond, solver, tolerance), repeats=3), solver, tolerance


def _peer(result: Design, run: Run, sizes: Array) -> Response:
    equations, law = result.scenario.equations, exported_python(result.controller).control
    plant = compile_program(
        trace(casadi.vertcat(equations.x, equations.u), casadi.vertcat(equations.rates, equations.running))
    )
    loop = control.nlsys(
        lambda _t, y, _u, _params: plant(np.concatenate([y[:-1], law(y[:-1])])), states=len(sizes), inputs=0
    )

    def respond(solver: str, tolerance: float) -> Array:
        options = {"method": solver, "rtol": tolerance, "atol": tolerance * sizes}
        ends, start = run.t[[0, -1]], np.append(run.x[0], 0)
        return control.input_output_response(loop, ends, 0, start, t_eval=run.t, solve_ivp_kwargs=options).states.T

    return respond


if __name__ == "__main__":
    print_comparisons(map(comparison, chosen(PLANTS, __doc__)))
