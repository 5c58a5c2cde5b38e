"""Names, headers, sizes and calling conventions of the exports."""

import ast
import csv
import os
import re
import runpy
from dataclasses import replace

import numpy as np
import pytest
from export_runners import assert_agrees, gcc, in_octave, octave, run
from made_controllers import every_operation, hostile, linear, patches, polynomial, states_for
from scipy.io import loadmat
from support.tools import tool

from separatrix.controllers import ExportError
from separatrix.controllers.exports import FORMATS, table_bytes
from separatrix.controllers.laws.polynomial.law import PolynomialLaw


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_header_records_the_problem_and_the_evidence(suffix, tmp_path):
    for path in polynomial().export(tmp_path / f"law{suffix}").paths:
        about = loadmat(path, squeeze_me=True)["about"] if suffix == ".mat" else [path.read_text("utf-8", "replace")]
        text = "\n".join(map(str, about))
        for fact in (
            "Controller: Made up",
            "[states]",
            "1. x0 [rad]: target 3, range 1 to 5, an angle",
            "2. x1 [m]: target -20",
            f"1. u0 [N]: {polynomial()([3, -20, 0.5])[0]:g} at the target, limits -2 to 2.5",
            "The box 1 <= x0 <= 5, -22.5 <= x1 <= -12.5",
            "Balls around the data (40)",
            "Worst excess 0.25 %.",
        ):
            assert fact in text


@pytest.mark.parametrize("suffix", FORMATS)
def test_exporting_again_gives_the_same_bytes(suffix, tmp_path):
    make = polynomial if suffix == ".tex" else patches
    twins = make(), replace(make())
    first, second = ([path.read_bytes() for path in each.export(tmp_path / f"law{suffix}").paths] for each in twins)
    assert first == second


def test_the_python_module_imports_only_numpy_and_checks_its_argument(tmp_path):
    controller, path = hostile(), tmp_path / "2-link ctrl.py"
    assert "runpy.run_path" in str(controller.export(path))
    imports = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert list(map(ast.unparse, imports)) == ["import numpy as np"]
    module = runpy.run_path(str(path))
    assert module["STATES"] == tuple(state.name for state in controller.states)
    np.testing.assert_allclose(module["control"]([3, -19, 1]), controller([3, -19, 1]), strict=True)
    assert module["control"](np.zeros((0, 3))).shape == (0, 2)
    assert module["covers"]([3, -19, 1]) is np.True_
    with pytest.raises(ValueError, match="shape"):
        module["control"]([1])


def test_c_files_of_any_name_link_in_one_program(tmp_path):
    stems = {"2-link ctrl": "controller_2_link_ctrl", "régulateur": "regulateur", "制御": "u5236u5fa1", "int": "int"}
    stems |= {"it's": "it_s"} | ({'a"b??-': "a_b_"} if os.name == "posix" else {})
    (tmp_path / "out dir").mkdir()
    sources, includes, calls = [], "#include <stdio.h>\n", ""
    for gain, (name, stem) in enumerate(stems.items()):
        controller = replace(linear(), law=PolynomialLaw([[1]], [[-4.0 * gain]], []))
        source, header = controller.export(tmp_path / "out dir" / f"{name}.c").paths
        sources.append(source)
        includes += 2 * header.read_text(encoding="utf-8")
        calls += f'{stem}_control(&x, &u); printf("%g ", u + 0.0);\n'
    (tmp_path / "main.c").write_text(f"{includes}int main(void) {{ double x = 1, u; {calls} }}\n", encoding="utf-8")
    gcc(tmp_path, "main.c", *sources, "-lm", "-o", "main")
    assert list(map(int, run(tmp_path, tmp_path / "main").split())) == list(range(len(stems)))


@pytest.mark.parametrize("single_precision", [False, True])
@pytest.mark.parametrize("make", [polynomial, patches])
def test_the_reported_bytes_are_the_compilers(make, single_precision, tmp_path):
    summary = make().export(tmp_path / "law.c", single_precision=single_precision)
    source = (tmp_path / "law.c").read_text()
    assert re.findall("#include (.*)", source) == ['"law.h"', "<math.h>", "<avr/pgmspace.h>"]
    tables = re.findall(r"\*/\nstatic const [a-z ]+ (\w+)\S* IN_FLASH", source)
    size = " + ".join(f"sizeof {table}" for table in tables)
    (tmp_path / "main.c").write_text(f'#include "law.c"\nint main(void) {{ return {size} != LAW_TABLE_BYTES; }}\n')
    gcc(tmp_path, "main.c", "-lm", "-o", "main")
    run(tmp_path, tmp_path / "main")
    assert f"#define LAW_TABLE_BYTES {summary.table_bytes}\n" in (tmp_path / "law.h").read_text()
    assert (summary.table_bytes == table_bytes(make())) == single_precision


def test_cpp_can_call_the_c(tmp_path):
    linear().export(tmp_path / "law.c")
    main = '#include "law.h"\nint main() { double x = 1, u; law_control(&x, &u); return u != -3; }\n'
    (tmp_path / "main.cpp").write_text(main)
    gcc(tmp_path, "-c", "law.c")
    gcc(tmp_path, "-c", "law.c", "-std=gnu11")  # where math.h declares many more names
    run(tmp_path, tool("g++"), "main.cpp", "law.o", "-o", "main")
    run(tmp_path, tmp_path / "main")


@pytest.mark.parametrize(("own", "suffix"), [(".h", ".c"), *((suffix, suffix) for suffix in FORMATS)])
def test_the_users_own_file_is_not_replaced(own, suffix, tmp_path):
    (tmp_path / f"main{own}").write_text("int mine;")
    with pytest.raises(ExportError, match="not an earlier export"):
        linear().export(tmp_path / f"main{suffix}")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["int mine;"]


def test_matlab_needs_no_real_to_turn_complex(tmp_path):
    """As under MATLAB Coder, these functions fail outside their real domain."""
    for name in ("sqrt", "log", "asin", "acos", "acosh", "atanh", "power"):
        body = f"r = builtin('{name}', varargin{{:}});\nif ~isreal(r), error('complex {name}'); end"
        (tmp_path / f"{name}.m").write_text(f"function r = {name}(varargin)\n{body}\nend\n")
    controller = every_operation()
    x = states_for(controller, 12)
    assert_agrees(controller, x, in_octave(controller, x, tmp_path))
    assert (tmp_path / "law.m").read_text().splitlines()[0].endswith("%#codegen")


def test_matlab_keeps_the_orientation_and_checks_its_argument(tmp_path):
    polynomial().export(tmp_path / "control.m")
    script = "disp([size(control([3; -19; 1])), size(control([3, -19, 1])), size(control(ones(3)))]);"
    output = octave(tmp_path, script + "try, control([1, 2]); catch problem, disp(problem.message); end")
    assert output.split()[:6] == ["2", "1", "1", "2", "3", "2"]
    assert "3 states" in output


@pytest.mark.parametrize(
    ("name", "single_precision", "message"),
    [
        ("law.txt", False, ".py, .c, .m, .csv, .mat"),
        ("law", False, "must end in"),
        ("law.py", True, "only for C"),
        ("2-link ctrl.m", False, "controller_2_link_ctrl.m instead"),
        ("end.m", False, "end_control.m instead"),
        ("endparfor.m", False, "taken in MATLAB"),
        ("cos.m", False, "taken in MATLAB"),
        ("numpy.py", False, "hide NumPy"),
        ("math.c", False, "hide the standard header"),
    ],
)
def test_a_file_that_could_not_be_used_is_not_written(name, single_precision, message, tmp_path):
    with pytest.raises(ExportError, match=re.escape(message)):
        polynomial().export(tmp_path / name, single_precision=single_precision)
    assert not list(tmp_path.iterdir())


def test_float_refuses_a_number_that_it_cannot_hold(tmp_path):
    with pytest.raises(ExportError, match="too large for float"):
        replace(linear(), law=PolynomialLaw([[1]], [[1e40]], [])).export(tmp_path / "law.c", single_precision=True)


@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_of_the_csv_is_a_formula(delimiter, tmp_path):
    hostile().export(tmp_path / "law.csv")
    with open(tmp_path / "law.csv", newline="", encoding="utf-8") as file:
        cells = [cell.strip() for row in csv.reader(file, delimiter=delimiter) for cell in row]
    assert any("=SUM(" in cell for cell in cells)
    assert all(re.fullmatch(r"-[\d.e+-]+", cell) for cell in cells if cell.startswith(("=", "+", "-", "@")))
