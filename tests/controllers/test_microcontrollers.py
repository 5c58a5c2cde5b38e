"""The exported C on small processors, and what it says that it needs there."""

from dataclasses import replace
from pathlib import Path

import chips
import numpy as np
import pytest
from export_runners import assert_agrees, in_c, run
from made_controllers import MADE, Steps, linear, scheduled, states_for
from support.sampled_plants import TANK, sampled
from support.tools import tool

from separatrix.controllers.coverage import Coverage
from separatrix.controllers.program import Program

LAWS = ["polynomial", "local", "network", "scheduled"]
CONTROLLERS = MADE | {"scheduled": scheduled}


@pytest.fixture(scope="module")
def simulator(tmp_path_factory):
    tool("avr-gcc"), tool("simavr"), tool("gcc")
    return chips.build_simulator(tmp_path_factory.mktemp("simulator"))


def counted_operations(folder, call, given):
    main = f"""#include <stdio.h>
        #include "{Path(__file__).with_name("counted_real.h")}"
        #include "law.c"
        int main() {{
            double given[] = {{{", ".join(map(str, given))}}}, u[LAW_INPUTS];
            {call};
            printf("%ld", operations);
        }}"""
    (folder / "count.cpp").write_text(main)
    run(folder, tool("g++"), "count.cpp", "-o", "count")
    return int(run(folder, folder / "count"))


@pytest.mark.parametrize("name", [*LAWS, "every_operation"])
def test_an_uno_computes_the_law_from_flash_within_the_stated_needs(name, simulator, tmp_path):
    controller, real = CONTROLLERS[name](), "double" if name == "network" else "float"  # both have 32 bits there
    stated = controller.export(tmp_path / "law.c", single_precision=real == "float").footprint
    x = states_for(controller, 6).astype(np.float32).astype(float)
    with chips.uno(simulator, tmp_path, "law_control(given, u)", x.shape[1], len(controller.inputs), real) as ran:
        u = [ran.call(row) for row in x]
    np.testing.assert_allclose(u, controller(x), rtol=2e-5, atol=2e-5)
    flash, static_ram = chips.UNO.flash_and_ram(tmp_path)
    assert static_ram == 0
    assert 0.65 * stated.flash_bytes < flash <= stated.flash_bytes
    assert 0.6 * stated.stack_bytes < ran.stack_bytes <= stated.stack_bytes
    assert f"at most {stated.flash_bytes:,} bytes" in (tmp_path / "law.h").read_text()


@pytest.mark.parametrize("name", LAWS)
def test_the_stated_operations_bound_those_that_are_done(name, tmp_path):
    controller = CONTROLLERS[name]()
    stated = controller.export(tmp_path / "law.c").footprint.operations
    done = counted_operations(tmp_path, "law_control(given, u)", controller.target + 0.3)
    assert (0.5 if name == "local" else 0.95) * stated < done <= stated


def test_an_uno_runs_a_whole_loop_within_the_stated_needs(simulator, tmp_path):
    controller, call = sampled(TANK)[1], "law_step(&memory, given, given + 1, u)"
    stated, reference = controller.export(tmp_path / "law.c").footprint, controller.regulator()
    with chips.uno(simulator, tmp_path, call, 2, 1, "double") as ran:
        for level, wanted in [(0.9, 1), (0.91, 1.1), (np.nan, 1.1), (0.1, 0.5), (0.11, 0.5)]:
            np.testing.assert_allclose(ran.call([level, wanted]), reference.step(level, wanted), atol=1e-4)
    flash, static_ram = chips.UNO.flash_and_ram(tmp_path)
    assert (static_ram, ran.memory_bytes) == (0, stated.memory_bytes)
    assert 0.6 * stated.flash_bytes < flash <= stated.flash_bytes
    assert 0.6 * stated.stack_bytes < ran.stack_bytes <= stated.stack_bytes
    second_step = f"law_memory memory; law_init(&memory, 0); {call}; given[1] = 1.2; operations = 0; {call}"
    assert 0.7 * stated.operations < counted_operations(tmp_path, second_step, [0.9, 1]) <= stated.operations


def wide():
    """So many values are alive at once that their slots cannot be numbered in a byte."""
    s = Steps([("argument", 0), ("argument", 1)])
    total, terms = 1, [s.apply("sin", s.apply("mul", 0, float(factor))) for factor in range(300)]
    for term in terms:
        total = s.apply("add", total, term)
    return replace(linear(), feedback=Program(2, tuple(s), (total,)))


@pytest.mark.parametrize("make", [MADE["every_operation"], wide])
def test_compact_formulas_give_the_same_results(make, tmp_path):
    controller = make()
    x = states_for(controller, 100)
    assert_agrees(controller, x, in_c(controller, x, tmp_path, flags=["-DLAW_COMPACT=1", "-Wstack-usage=4096"]))


def test_tables_beyond_the_reach_of_an_avr_stop_its_compiler(tmp_path):
    tool("avr-gcc")
    balls = Coverage(None, np.zeros((8000, 1)), np.ones(8000))
    replace(linear(), coverage=balls).export(tmp_path / "law.c")
    with pytest.raises(RuntimeError, match="Design again with max_bytes"):
        chips.UNO.compile(tmp_path, "-c", "law.c")
