import copy
import gc
import pickle

import pytest

from separatrix.controllers.program import Program
from separatrix.engine.model.native import compile_program


@pytest.mark.parametrize("travel", [copy.copy, copy.deepcopy, lambda function: pickle.loads(pickle.dumps(function))])
def test_a_copy_outlives_the_function_that_it_was_made_from(travel):
    original = compile_program(Program(1, (("argument", 0), ("mul", 0, 0)), (1,)))
    compile_program.cache_clear()  # as in another process
    twin = travel(original)
    del original
    gc.collect(0)
    assert twin([3.0]) == 9
