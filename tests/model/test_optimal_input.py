"""The formula for the inputs, against a QP solver and a general optimiser."""

import casadi
import numpy as np
import pytest
from scipy.optimize import minimize

from separatrix.engine import build_scenario
from separatrix.engine.model import build_model

FREE, BOXED = {"a": {}, "b": {"target": 4}}, {"a": {"limits": (-5, 11)}, "b": {"limits": (-20, 20), "target": 4}}
COSTS = ["a^2 + 3*(b - 4)^2", "a^2 + 30*(b - 4)^2", "a^2 + 3*(b - 4)^2 + 2.5*a*(b - 4)"]


def two_inputs(inputs, constraints, rates=("a", "b - 4"), cost=COSTS[0]):
    states = {name: {"rate": rate, "range": (-1, 1)} for name, rate in zip("xy", rates, strict=True)}
    return build_model(
        build_scenario(states=states, inputs=inputs, constraints=constraints, cost=f"x^2 + y^2 + {cost}")
    )


def regrets(model, sizes):
    """How much of H's fall from the trim the formula misses, and its largest excess, for costates of these sizes."""
    rng, missed, largest = np.random.default_rng(0), [], -1.0
    for size in sizes:
        p = size * rng.normal(size=2)
        u = model.best_inputs([0.1, 0.2, *p])

        def values(inputs):
            return model.plant.values([0.1, 0.2, *inputs])

        def hamiltonian(inputs, p=p, size=size):
            return values(inputs)[:3] @ [*p, 1] / size

        rows = {"type": "ineq", "fun": lambda inputs: -values(inputs)[3:]}
        best = min(minimize(hamiltonian, first, constraints=rows, tol=1e-10).fun for first in (model.trim, u))
        missed.append((hamiltonian(u) - best) / (hamiltonian(model.trim) - best))
        largest = max(largest, values(u)[3:].max())
    return np.array(missed), largest


def weighted_sum(numbers, names):
    return " + ".join(f"({number!r})*{name}" for number, name in zip(numbers.tolist(), names, strict=True) if number)


def random_problem(rng, m, rows, limited=0.7, coupled=True):
    """x' = u with units 1e4 apart. The weights, the rows' normals and their room vary with the first state."""
    units = 10 ** rng.uniform(-2, 2, m)
    trim, mixing = units * rng.normal(size=m), rng.normal(size=(m, m)) * coupled
    W = (mixing @ mixing.T + np.diag(rng.uniform(0.05, 1, m))) / np.outer(units, units)
    A, turning = rng.normal(size=(rows, m)) / units, 0.3 * rng.integers(2) * rng.normal(size=(rows, m)) / units
    room, stiffening = rng.uniform(0.1, 1, rows), 0.5 * rng.integers(2)
    bounds = np.where(rng.random((2, m)) < limited, rng.uniform(0.2, 2, (2, m)), np.inf) * units * [[-1], [1]]
    v = [f"(u{i} - ({each!r}))" for i, each in enumerate(trim.tolist())]
    squares = " + ".join(f"{v[i]}*({weighted_sum(W[i], v)})" for i in range(m))
    scenario = build_scenario(
        states={f"x{i}": {"rate": f"{v[i]}/{units[i].item()!r}", "range": (-1, 1)} for i in range(m)},
        inputs={f"u{i}": {"limits": (trim[i] + bounds[:, i]).tolist(), "target": trim[i].item()} for i in range(m)},
        constraints={
            f"c{j}": f"{weighted_sum(A[j], v)} + x0*({weighted_sum(turning[j], v) or 0}) <= {room[j].item()!r}"
            for j in range(rows)
        },
        cost=" + ".join(f"x{i}^2" for i in range(m)) + f" + (1 + {stiffening}*x0^2)*({squares})",
    )
    shapes = {"h": casadi.Sparsity.dense(m, m), "a": casadi.Sparsity.dense(rows, m)}
    solver = casadi.conic("solver", "qpoases", shapes, {"printLevel": "none"})

    def solved(x, p):
        """In the inputs' own units."""
        h, a = 2 * (1 + stiffening * x[0] ** 2) * W * np.outer(units, units), (A + x[0] * turning) * units
        return solver(h=h, g=p, a=a, uba=room, lbx=bounds[0] / units, ubx=bounds[1] / units)["x"].full().ravel()

    return build_model(scenario), solved, lambda u: (u - trim) / units


def largest_error(model, solved, in_units, rng):
    points = np.hstack([rng.uniform(-1, 1, (40, model.m)), np.geomspace(0.1, 1e3, 40)[:, None] * np.ones(model.m)])
    points[:, model.m :] *= rng.normal(size=(40, model.m))
    wanted = np.array([solved(*np.split(point, 2)) for point in points])
    return (np.abs(in_units(model.feedback(points)) - wanted) / (1 + np.abs(wanted))).max()


@pytest.mark.parametrize(("m", "rows"), [(1, 2), (2, 1), (3, 1), (5, 1), (2, 2), (2, 5), (3, 3), (4, 2)])
def test_with_coupled_weights_limits_and_linear_constraints_the_inputs_solve_the_qp(m, rows):
    rng = np.random.default_rng([m, rows])
    for _ in range(12 // (m * rows) + 1):
        problem = random_problem(rng, m, rows)
        assert problem[0].meets_constraints_exactly
        assert largest_error(*problem, rng) < 1e-7


@pytest.mark.parametrize(("m", "coupled"), [(8, True), (14, False)])
def test_one_constraint_is_exact_for_as_many_limited_inputs_as_a_scenario_may_have(m, coupled):
    rng = np.random.default_rng(m)
    problem = random_problem(rng, m, 1, limited=1, coupled=coupled)
    assert problem[0].meets_constraints_exactly
    assert largest_error(*problem, rng) < 1e-7


def test_too_many_constraints_still_hold_and_are_not_called_exact():
    rng = np.random.default_rng(0)
    model, _, _ = random_problem(rng, 7, 4, limited=1, coupled=False)
    points = np.hstack([np.zeros((50, 7)), 10 * rng.normal(size=(50, 7))])
    excesses = model.plant.values(np.hstack([points[:, :7], model.feedback(points)]))[:, 8:]
    assert not model.meets_constraints_exactly
    assert excesses.max() <= 1e-12


def test_the_minimum_where_a_constraint_meets_coupled_weights_in_closed_form():
    """On a + 0.2b = 0.8, H = 0.84b² − 0.32b − 4.16."""
    model = two_inputs({"a": {}, "b": {}}, {"supply": "a + 0.2*b <= 0.8"}, ("a", "b"), "a^2 + a*b + b^2")
    np.testing.assert_allclose(model.best_inputs([0, 0, -6, -2]), [16 / 21, 4 / 21], rtol=1e-10)
    assert model.field([0, 0, -6, -2])[-1] == pytest.approx(-88 / 21)


def test_parallel_and_repeated_constraints_do_no_harm():
    constraints = {"band": "abs((1 + x)*a + b - 4) <= 2", "again": "(3 + 3*x)*a + 3*b <= 18", "loose": "a + b <= 99"}
    missed, largest = regrets(two_inputs(BOXED, constraints, cost=COSTS[2]), np.geomspace(1, 1e5, 40))
    assert largest <= 1e-12
    assert missed.max() <= 1e-7


def test_where_a_constraint_cannot_hold_the_inputs_break_it_least():
    model = two_inputs(BOXED, {"sum": "a - b <= -30*x"}, cost=COSTS[2])
    points = np.hstack([np.ones((20, 2)), 100 * np.random.default_rng(0).normal(size=(20, 2))])
    np.testing.assert_allclose(model.feedback(points), np.tile([-5, 20], (20, 1)))


@pytest.mark.parametrize(
    ("inputs", "constraint", "cost"),
    [
        (FREE, "a^2 + b^2 <= 144", COSTS[2]),
        (FREE, "25*a^2 + (b - 1)^2 + 6*a*b <= 100", COSTS[1]),
        (BOXED, "a^2 + b^2 <= 144", COSTS[0]),
        (BOXED, "a^2 + b^2 <= 144", COSTS[2]),
        (BOXED, "a^4 + b^4 <= 5000", COSTS[1]),
    ],
)
def test_inputs_within_one_curved_constraint_are_allowed_and_the_cheapest(inputs, constraint, cost):
    model = two_inputs(inputs, {"curved": constraint}, cost=cost)
    missed, largest = regrets(model, np.geomspace(1, 1e5, 15))
    assert largest <= 1e-12
    assert missed.max() <= 1e-5
    assert not model.meets_constraints_exactly


@pytest.mark.parametrize(("trim", "weight"), [(0.5, 1), (0.87, 1e7), (0.99, 1e-7)])
def test_cheap_inputs_find_their_place_on_a_circle_wherever_the_trim_lies(trim, weight):
    """As a motor's voltages do, beside a limit that nearly touches it. The costate asks for up to a billion radii."""
    inputs = {"a": {"target": trim}, "b": {"limits": (-1.0005, 1.0005)}}
    model = two_inputs(
        inputs, {"voltage": "a^2 + b^2 <= 1"}, (f"a - {trim}", "b"), f"{weight}*((a - {trim})^2 + b^2)/2"
    )
    p = np.geomspace(0.01, 1e9, 500)[:, None] * np.random.default_rng(0).normal(size=(500, 2))
    wanted = [trim, 0] - p
    nearest = wanted / np.maximum(np.linalg.norm(wanted, axis=1, keepdims=True), 1)
    np.testing.assert_allclose(model.best_inputs(np.hstack([0 * p, weight * p])), nearest, atol=1e-6)


def test_where_a_curved_constraint_meets_another_the_inputs_are_allowed_and_mostly_the_cheapest():
    model = two_inputs(BOXED, {"circle": "a^2 + b^2 <= 144", "sum": "a + b <= 8"}, cost=COSTS[2])
    missed, largest = regrets(model, np.geomspace(1, 1e5, 40))
    assert largest <= 1e-12
    assert np.quantile(missed, 0.9) <= 1e-6
    assert missed.max() <= 0.02


def test_inputs_that_are_not_affine_are_the_cheapest_too():
    inputs = {"a": {"limits": (-0.6, 0.6)}, "b": {"limits": (1, 6), "target": 4}}
    missed, _ = regrets(two_inputs(inputs, {}, rates=("b*tan(a)/4", "b^2/16 - 1")), np.geomspace(0.01, 1e3, 40))
    assert np.quantile(missed, 0.9) <= 1e-3
