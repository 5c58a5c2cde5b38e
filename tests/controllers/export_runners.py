"""Run an export on a list of states. Each runner gives rows of (u, w, covered)."""

import runpy
import subprocess

import numpy as np
import rebuilt_law
from support.tools import tool

STRICT_C = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
FUSSY_C = ["-Wshadow", "-Wconversion", "-Wdouble-promotion", "-Wvla", "-Wstack-usage=2048"]

_C_MAIN = """
#include <stdio.h>
#include "law.h"
int main(void)
{
    REAL x[LAW_STATES], row[LAW_INPUTS + LAW_DISTURBANCES + 1];
    while (fread(x, sizeof x, 1, stdin)) {
        law_control(x, row);
#if LAW_DISTURBANCES
        law_worst_disturbance(x, row + LAW_INPUTS);
#endif
        row[LAW_INPUTS + LAW_DISTURBANCES] = (REAL)law_covers(x);
        fwrite(row, sizeof row, 1, stdout);
    }
    return 0;
}
"""


def run(folder, *command, data=b""):
    done = subprocess.run(command, cwd=folder, input=data, capture_output=True, timeout=120)
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")[-3000:]
    return done.stdout


def gcc(folder, *arguments):
    return run(folder, tool("gcc"), *STRICT_C, *arguments)


def octave(folder, script):
    return run(folder, tool("octave-cli"), "--norc", "--quiet", "--no-history", "--eval", script).decode()


def in_engine(controller, x):
    return np.column_stack([controller(x), controller.worst_disturbance(x), controller.covers(x)])


def in_python(controller, x, folder):
    controller.export(folder / "law.py")
    module = runpy.run_path(str(folder / "law.py"))
    names = ["control", "worst_disturbance", "covers"] if controller.disturbances else ["control", "covers"]
    return np.column_stack([module[name](x) for name in names])


def in_c(controller, x, folder, *, single_precision=False, flags=()):
    real, dtype = ("float", np.float32) if single_precision else ("double", np.float64)
    controller.export(folder / "law.c", single_precision=single_precision)
    (folder / "main.c").write_text(_C_MAIN.replace("REAL", real))
    gcc(folder, *FUSSY_C, *flags, "-O1", "main.c", "law.c", "-lm", "-o", "main")
    output = run(folder, folder / "main", data=x.astype(dtype).tobytes())
    return np.frombuffer(output, dtype).reshape(len(x), -1)


def in_octave(controller, x, folder):
    controller.export(folder / "law.m")
    np.savetxt(folder / "x.txt", x)
    # nargin parses the file, while syntax that MATLAB lacks is an error.
    octave(
        folder,
        "warning('error', 'Octave:language-extension'); nargin('law'); warning('off', 'Octave:language-extension');"
        "[u, covered, w] = law(load('x.txt')); rows = [u, w, covered]; save('-ascii', '-double', 'rows.txt', 'rows')",
    )
    return np.loadtxt(folder / "rows.txt", ndmin=2)


def from_tables(controller, x, path):
    controller.export(path)
    tables = rebuilt_law.read(path)
    return np.array(
        [[*rebuilt_law.inputs_and_disturbances(tables, row), rebuilt_law.covered(tables, row)] for row in x]
    )


RUNNERS = {"python": in_python, "c": in_c, "octave": in_octave}


def assert_agrees(controller, x, rows, tolerance=1e-9):
    """Inputs and disturbances to `tolerance` of their scale, which is their largest size among the covered states."""
    expected = in_engine(controller, x)
    sizes = np.where(np.isfinite(expected), np.abs(expected), 0)
    covered = controller.covers(x)
    scale = sizes[covered].max(axis=0) if covered.any() else np.maximum(sizes, 1)
    scale = np.where(scale > 0, scale, 1)
    np.testing.assert_allclose(rows / scale, expected / scale, rtol=0, atol=tolerance)
