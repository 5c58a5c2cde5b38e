"""From CasADi's expressions to programs, and from programs to machine code."""

import copy
import gc
import pickle

import casadi
import numpy as np
import pytest

from separatrix.controllers.program import BINARY, UNARY, Program
from separatrix.engine.model import compile_program, trace


@pytest.mark.parametrize("travel", [copy.copy, copy.deepcopy, lambda function: pickle.loads(pickle.dumps(function))])
def test_a_copy_outlives_the_function_that_it_was_made_from(travel):
    original = compile_program(Program(1, (("argument", 0), ("mul", 0, 0)), (1,)))
    compile_program.cache_clear()  # as in another process
    twin = travel(original)
    del original
    gc.collect(0)
    assert twin([3.0]) == 9


@pytest.mark.parametrize("operation", [*UNARY, *BINARY])
def test_native_code_agrees_with_numpy(operation):
    operands = (0,) if operation in UNARY else (0, 1)
    program = Program(2, (("argument", 0), ("argument", 1), (operation, *operands)), (2,))
    special = [0.0, 1.0, -0.3, 0.7, 2.5, np.nan]
    arguments = np.array([(a, b) for a in special for b in special])
    np.testing.assert_allclose(compile_program(program)(arguments), program(arguments), rtol=1e-14)


def test_a_traced_program_agrees_with_casadi():
    x = casadi.SX.sym("x", 2)
    value = casadi.fabs(x[0]) * x[0] ** 3 / x[1] + casadi.fmax(x[0], 1 / x[1]) ** 2 + 2 * casadi.atan2(x[0], x[1])
    results = casadi.vertcat(value, casadi.vec(casadi.hessian(value, x)[0]), 0, x[1])
    points = np.random.default_rng(0).normal(size=(20, 2))
    expected = casadi.Function("f", [x], [results]).map(20)(points.T).full().T
    np.testing.assert_allclose(trace(x, results)(points), expected, rtol=1e-12)
