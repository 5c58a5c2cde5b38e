"""The exported C on small processors, and what it says that it needs there."""

import re
import subprocess
from dataclasses import replace
from functools import partial
from pathlib import Path

import chips
import numpy as np
import pytest
from export_runners import assert_agrees, in_c, run
from made_controllers import MADE, Steps, linear, scheduled, states_for
from support.delayed_plants import delayed
from support.direct_laws import direct
from support.sampled_plants import TANK, sampled
from support.tools import tool

from separatrix.controllers.coverage import Coverage
from separatrix.controllers.program import Program

LAWS = ["polynomial", "patches", "network", "deep_network", "scheduled"]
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
    assert (0.5 if name == "patches" else 0.95) * stated < done <= stated


@pytest.mark.parametrize("make", [direct, delayed])
def test_an_uno_runs_a_direct_law_within_the_stated_needs(make, simulator, tmp_path):
    controller, call = make()[1], "law_step(&memory, given, given + 2, u)"
    stated, reference = controller.export(tmp_path / "law.c", single_precision=True).footprint, controller.regulator()
    rows = np.array([(0.9, 0.1, 1, 0), (3, 1, -1, 2), (0.2, -0.3, 0.5, 1)])[:, : 2 + len(controller.setpoints)]
    with chips.uno(simulator, tmp_path, call, rows.shape[1], 2, "float") as ran:
        for given in rows:
            np.testing.assert_allclose(ran.call(given), reference.step(given[:2], given[2:]), atol=1e-5)
    flash, static_ram = chips.UNO.flash_and_ram(tmp_path)
    assert static_ram == 0 and ran.memory_bytes == stated.memory_bytes
    assert 0.6 * stated.flash_bytes < flash <= stated.flash_bytes
    assert 0.5 * stated.stack_bytes < ran.stack_bytes <= stated.stack_bytes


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


def with_balls(count):
    """Their centres take 12 bytes each, and their radii 4."""
    return replace(MADE["polynomial"](), coverage=Coverage(None, np.zeros((count, 3)), np.ones(count)))


def long_formula():
    s = Steps([("argument", 1)])
    for _ in range(8200):
        s.apply("sin", len(s) - 1)
    return replace(linear(), feedback=Program(2, tuple(s), (len(s) - 1,)))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (partial(with_balls, 2731), "The table ball_centres takes 32,772 bytes.*max_bytes"),
        (partial(with_balls, 4000), r"The tables take 6\d,\d+ bytes.*max_bytes"),
        (long_formula, "The formula for the feedback takes 32,808 bytes"),
    ],
)
def test_what_no_avr_can_hold_is_refused_with_its_size(make, reason, tmp_path):
    tool("avr-gcc")
    assert re.search(f"Too large for an AVR: {reason}", str(make().export(tmp_path / "law.c")))
    with pytest.raises(RuntimeError, match=reason):
        chips.MEGA.compile(tmp_path, "-E", "law.c")


# Ends the simulation after saying whether the law gave what it should, or stopped the program.
MEGA_MAIN = """
#include <avr/io.h>
#include <avr/sleep.h>
#include <math.h>
#include "law.h"
static void finish(const char *text)
{
    for (UCSR0B = 1 << TXEN0; *text; UDR0 = *text++) loop_until_bit_is_set(UCSR0A, UDRE0);
    sleep_mode();
}
void abort(void) { for (;;) finish("stopped\\n"); }
int main(void)
{
    const double x[] = {3.3, -19, 0.6};
    double u[LAW_INPUTS];
    law_control(x, u);
    finish(fabs(u[0] - EXPECTED) < 1e-4 && law_covers(x) ? "right\\n" : "wrong\\n");
}
"""


def test_a_mega_reads_the_largest_table_and_stops_where_other_constants_push_it_out_of_reach(tmp_path):
    tool("avr-gcc")
    controller = with_balls(2730)
    stated = controller.export(tmp_path / "law.c").footprint
    assert not stated.too_large
    (tmp_path / "main.c").write_text(MEGA_MAIN.replace("EXPECTED", str(controller([3.3, -19, 0.6])[0])))
    (tmp_path / "image.c").write_text("const char image[30000] __attribute__((progmem)) = {1};\n")
    chips.MEGA.compile(tmp_path, "-c", "main.c", "law.c", "image.c")
    for order, outcome in [(("law.o", "image.o"), "right"), (("image.o", "law.o"), "stopped")]:
        chips.MEGA.compile(tmp_path, "main.o", *order, "-lm", "-o", "main.elf")
        command = [tool("simavr"), "--mcu", "atmega2560", "--freq", "16000000", "main.elf"]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        assert re.findall("right|wrong|stopped", ran.stdout + ran.stderr) == [outcome]


@pytest.mark.parametrize("single_precision", [False, True])
def test_an_esp8266_keeps_every_table_in_flash_and_reads_only_whole_words(single_precision, tmp_path):
    tool("xtensa-lx106-elf-gcc")
    summary = scheduled().export(tmp_path / "law.c", single_precision=single_precision)
    chips.ESP8266.compile(tmp_path, "-c", "law.c")
    sections = dict(re.findall(r"(\.\S+) +(\d+)", run(tmp_path, "xtensa-lx106-elf-size", "-A", "law.o").decode()))
    assert int(sections[".irom.text"]) >= summary.table_bytes - 3 * 8  # the schedule leaves `target` unread
    assert [int(sections.get(name, 0)) for name in (".rodata", ".data", ".bss")] == [0, 0, 0]
    loads = re.findall(r"\tl(\d+)[us]?i\b", run(tmp_path, "xtensa-lx106-elf-objdump", "-d", "law.o").decode())
    assert set(loads) == {"32"}


@pytest.mark.parametrize(("make", "single_precision"), [(MADE["polynomial"], True), (wide, False)])
def test_the_esp8266s_reads_give_the_right_numbers(make, single_precision, tmp_path):
    """This processor orders its bytes likewise. The two laws read bytes, half-words, floats and doubles."""
    controller, flags = make(), ["-DESP8266", "-DLAW_COMPACT=1", "-Wstack-usage=4096"]
    x = states_for(controller, 30).astype(np.float32).astype(float)
    rows = in_c(controller, x, tmp_path, single_precision=single_precision, flags=flags)
    assert_agrees(controller, x, rows, 1e-4 if single_precision else 1e-9)
