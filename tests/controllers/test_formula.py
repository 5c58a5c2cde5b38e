"""A polynomial law as text and as LaTeX, read back by SymPy, by a scenario's parser and by TeX."""

import itertools
import re
import shutil
import subprocess
from dataclasses import replace

import casadi
import numpy as np
import pytest
import rebuilt_law
import sympy
from made_controllers import Steps, around, hostile, linear, network, polynomial, states_for
from support.designs import shipped
from support.paths import CONTROLLER_SAMPLES
from support.sampled_plants import TANK, sampled

from separatrix.app.cli import main
from separatrix.controllers import ExportError, load_controller
from separatrix.controllers.controller import Signal
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.controllers.program import BINARY, UNARY, Program
from separatrix.engine.scenario.formulas.formula import Scope

SAMPLE = CONTROLLER_SAMPLES / "format-1-polynomial.json"


def names_of(controller):
    return [state.name for state in controller.states]


def by_sympy(texts, names, x):
    symbols = {name: sympy.Symbol(name) for name in names}
    function = sympy.lambdify(
        list(symbols.values()), [sympy.sympify(text, symbols) for text in texts], ["scipy", "numpy"]
    )
    return np.column_stack(np.broadcast_arrays(*function(*x.T)))


def by_scenario(definitions, controller, x):
    states = casadi.SX.sym("x", x.shape[1])
    scope = Scope(dict(zip(names_of(controller), states.elements(), strict=True)))
    for name, text in definitions.items():
        scope.define(name, scope.compile(text, name))
    inputs = casadi.vertcat(*(scope.values[signal.name] for signal in controller.inputs))
    return casadi.Function("u", [states], [inputs])(x.T).full().T


def in_ranges(controller):
    corners = list(itertools.product(*controller.ranges))
    return np.vstack([corners, np.random.default_rng(3).uniform(*controller.ranges.T, (500, len(controller.states)))])


def error_of(u, controller, x):
    return (np.abs(u - controller(x)) / np.ptp(controller(x), axis=0)).max()


def made(exponents, coefficients, steps, target=(0, 0), angles=(False, False), faces=(), names=("x", "y")):
    """With half-ranges of 2 and 1/2. `steps` gives the inputs from the arguments x, y, dV/dx and dV/dy."""
    s = Steps(("argument", i) for i in range(4))
    results = steps(s)
    law, limits = PolynomialLaw(exponents, coefficients, faces), [[-np.inf, np.inf]] * len(results)
    controller = around(law, Program(4, tuple(s), tuple(results)), target, [2, 0.5], angles, None, limits)
    return replace(controller, states=tuple(map(Signal, names)))


def cubic(steps=lambda s: [s.apply("neg", 3)], **keys):
    """dV/dy = x + 2y − 3x³, in the offsets from the target."""
    return made([[3, 0], [0, 2], [0, 1], [1, 0]], [[1, -12], [1, 0], [1, 0.5], [4, 1]], steps, **keys)


def with_trim_and_limits(s):
    return [s.apply("add", 0.3, s.apply("min", s.apply("max", s.apply("div", 3, -2.0), -0.3), 0.6))]


@pytest.mark.parametrize(
    ("controller", "text"),
    [
        (linear(), "-3*x0"),
        (cubic(), "-x - 2*y + 3*x^3"),
        (cubic(target=(0, 0.25)), "0.5 - x - 2*y + 3*x^3"),
        (cubic(target=(0, -1e7)), "-x - 2*(y + 10000000) + 3*x^3"),
        (cubic(target=(1, 0)), "-(x - 1) - 2*y + 3*(x - 1)^3"),
        (cubic(lambda s: [s.apply("sub", s.apply("mul", 0, 3), 1)]), "-y + x^2 + 2*x*y - 3*x^4"),
        (cubic(lambda s: [s.apply("div", 3, s.apply("cos", 0))]), "(x + 2*y - 3*x^3)/cos(x)"),
        (cubic(with_trim_and_limits), "min(max(0.3 - 0.5*x - y + 1.5*x^3, 0), 0.9)"),
        (cubic(lambda s: [s.apply("sin", 0)], target=(1, 0), angles=(True, False)), "sin(x)"),
        (cubic(lambda s: [0], angles=(True, False)), "x - 2*pi*floor(x/(2*pi) + 1/2)"),
    ],
)
def test_the_formula_is_what_a_person_would_write(controller, text):
    assert controller.formula() == (text,)


@pytest.mark.parametrize("make", [lambda: load_controller(SAMPLE), lambda: shipped("paper").lqr])
def test_sympy_reads_an_old_file_and_lqr(make):
    controller = make()
    x = in_ranges(controller)
    assert error_of(by_sympy(controller.formula(), names_of(controller), x), controller, x) < 1e-9


@pytest.mark.parametrize("name", ["paper", "f8"])
def test_a_design_s_formula_holds_in_the_ranges_and_along_its_runs(name):
    result = shipped(name)
    controller, formula = result.controller, result.controller.formula()
    x = np.vstack([in_ranges(controller), *(result.simulate(start).x for start in result.scenario.initial_states)])
    assert "(" not in formula[0] or "max(" in formula[0]
    assert error_of(by_scenario(formula.definitions, controller, x), controller, x) < 1e-9


def test_every_operation_is_written_for_both_readers():
    def steps(s):
        inside, larger = s.apply("add", 0.5, s.apply("div", 1, 2.0)), s.apply("add", 4.0, 0)
        results = [s.apply(name, larger if name == "acosh" else inside) for name in UNARY if name != "floor"]
        results += [s.apply(name, inside, 0) for name in BINARY] + [s.apply("floor", 0), s.apply("pow", inside, -2.0)]
        return [s.apply("add", 1, each) for each in results]

    controller = cubic(steps)
    formula, x = controller.formula(), in_ranges(controller)
    assert error_of(by_sympy(formula, "xy", x), controller, x) < 1e-9
    assert error_of(by_scenario(formula.definitions, controller, x), controller, x) < 1e-9


def test_beyond_its_data_the_law_is_given_on_request_and_wherever_it_is_needed():
    boxed = cubic(faces=np.vstack([np.eye(2), -np.eye(2)]) / 1.25)
    x, plain = states_for(boxed), boxed.formula()
    assert plain == cubic().formula() and "1.25 times as far" in plain.remarks[1]
    assert error_of(by_sympy(plain, "xy", x), boxed, x) > 1
    assert error_of(by_sympy(boxed.formula(everywhere=True), "xy", x), boxed, x) < 1e-9
    from_afar = replace(boxed, report={"initial_states": [{"state": [2.1, 0]}]})
    wraps_to_the_other_side = replace(boxed, angles=[True, False], ranges=[[0, 2.2], [-0.5, 0.5]], target=[-1, 0])
    for controller in (from_afar, wraps_to_the_other_side, polynomial()):
        formula, x = controller.formula(), states_for(controller)
        assert "at every state" in formula.remarks[1]
        assert error_of(by_scenario(formula.definitions, controller, x), controller, x) < 1e-9


def test_a_formula_too_long_for_a_scenario_comes_in_parts_that_fit():
    exponents = [powers for powers in itertools.product(range(28), repeat=2) if any(powers)]
    controller = made(exponents, np.random.default_rng(0).normal(size=(len(exponents), 2)), lambda s: [2])
    formula, x = controller.formula(), in_ranges(controller)
    assert len(formula[0]) > 20_000 and "in parts" in formula.remarks[-1]
    assert error_of(by_scenario(formula.definitions, controller, x), controller, x) < 1e-9


def test_names_that_sympy_has_taken_are_kept_or_replaced():
    controller = cubic(names=("pi", "I"), angles=(True, False))
    x = states_for(controller)
    assert error_of(by_sympy(controller.formula(), ["pi", "I"], x), controller, x) < 1e-9
    assert cubic(names=("lambda", "S")).formula(names=["a", "b"]) == ("-a - 2*b + 3*a^3",)


def test_fewer_digits_state_their_error():
    controller = shipped("paper").controller
    formula, x = controller.formula(digits=3), in_ranges(controller)
    assert max(len(digits.replace(".", "").lstrip("0")) for digits in re.findall(r"[\d.]+", formula[0])) == 3
    assert formula.error == pytest.approx(error_of(by_scenario(formula.definitions, controller, x), controller, x), 0.2)
    assert f"{formula.error:.1e}" in formula.remarks[0]


def test_set_points_are_at_their_values_and_it_says_so():
    controller = sampled(TANK)[1]
    for each, words in ((controller, "It is for level = 1."), (controller.at([1.25]), "level = 1.25")):
        formula, x = each.formula(), in_ranges(each)
        assert error_of(by_scenario(formula.definitions, each, x), each, x) < 1e-9
        assert words in " ".join(formula.remarks)


def doubling(s):
    value = 3
    for _ in range(40):
        value = s.apply("add", s.apply("sin", value), s.apply("cos", value))
    return [value]


@pytest.mark.parametrize(
    ("controller", "options", "words"),
    [
        (network(), {}, 'law = "polynomial"'),
        (cubic(doubling), {}, "affine in the inputs"),
        (cubic(), {"digits": 0}, "from 1 to 17"),
        (cubic(), {"names": ["a", "a"]}, "different"),
        (cubic(), {"names": ["a"]}, "each of the 2 states"),
    ],
)
def test_a_refusal_says_what_to_do(controller, options, words):
    with pytest.raises(ExportError, match=words):
        controller.formula(**options)


def typeset_as_text(tex):
    """The definitions of a .tex file, in the order in which a scenario needs them."""
    body = re.sub(
        r"(?m)^%.*|\\(begin|end)(group|\{align\*\})|\\allowdisplaybreaks|\\\\|&\\quad \{\}|\\left|\\right", "", tex
    )
    for pattern, plain in {
        r"\\cdot 10\^\{(-?\d+)\}": r"e\1",
        r"\\tilde\{\\theta\}": "wrapped",
        r"\\frac\{([^{}]*)\}\{([^{}]*)\}": r"(\1)/(\2)",
        r"\^\{(\d+)\}": r"^\1",
        r"_\{(\d+)\}": r"\1",
        r"\\lfloor(.*)\\rfloor": r"floor(\1)",
        r"\\,(\s*\\cdot)?|(?<=2)(?=\\pi)": "*",
        r"\\": "",
    }.items():
        body = re.sub(pattern, plain, body)
    parts = re.split(r"(\w+) &=", body)[1:]
    first, *others = zip(parts[::2], parts[1::2], strict=True)
    return dict([*others, first])


def test_the_typeset_numbers_give_the_same_input(tmp_path, capsys):
    path, controller = tmp_path / "law.tex", load_controller(SAMPLE)
    assert main(["export", str(SAMPLE), "-o", str(path), "--everywhere"]) == 0
    assert "amsmath" in capsys.readouterr().out
    definitions, x = typeset_as_text(path.read_text(encoding="utf-8")), states_for(controller)
    faces = definitions["s"].strip().removeprefix("max(").removesuffix(")").split(",")
    definitions["s"] = "".join(f"max({face}, " for face in faces) + "1" + ")" * len(faces)
    assert error_of(by_scenario(definitions, controller, x), controller, x) < 1e-9
    assert main(["export", str(SAMPLE), "-o", str(tmp_path / "law.py"), "--digits", "4"]) == 2


@pytest.mark.parametrize(
    ("names", "typeset"),
    [
        (("theta", "x1"), r"-\theta - 2\,x_{1} + 3\,\theta^{3}"),
        (("x_dot", "omega_ref"), r"-\dot{x} - 2\,\omega_{\mathrm{ref}} + 3\,\dot{x}^{3}"),
        (("θ̈", "gap2dot"), r"-\ddot{\theta} - 2\,\dot{\mathit{gap}}_{2} + 3\,\ddot{\theta}^{3}"),
        (("Δp", "x₁"), r"-\Delta p - 2\,x_{1} + 3\,(\Delta p)^{3}"),
        (("a1", "a_1"), r"-\texttt{a1} - 2\,\texttt{a\symbol{95}1} + 3\,\texttt{a1}^{3}"),
    ],
)
def test_names_are_typeset_as_in_a_paper(names, typeset):
    assert f"u_{{0}} &= {typeset}\n" in cubic(names=names).formula().latex


def test_the_tex_files_compile_within_the_margins(tmp_path):
    for name, controller in {"arm": load_controller(SAMPLE), "hostile": hostile()}.items():
        controller.export(tmp_path / f"{name}.tex")
        lines = (tmp_path / f"{name}.tex").read_text(encoding="utf-8").splitlines()
        code = [line for line in lines if not line.startswith("%")]
        assert all(line.isascii() and line.count("{") == line.count("}") and line.count("&") <= 1 for line in code)
        assert not re.search("[%$#~]", "".join(code))
    if shutil.which("pdflatex"):
        document = r"\documentclass{article}\usepackage{amsmath}\begin{document}\input{hostile}\typeout{ARM}\input{arm}"
        (tmp_path / "paper.tex").write_text(document + r"\end{document}")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
        assert b"Overfull \\hbox" not in log.partition(b"ARM")[2]


@pytest.mark.parametrize("suffix", [".csv", ".mat"])
def test_the_tables_hold_the_coefficients_in_the_plant_s_coordinates_too(suffix, tmp_path):
    controller = replace(linear(), scale=[4.5], law=PolynomialLaw([[1], [3]], [[20.25], [2 * 4.5**4]], []))
    tables = rebuilt_law.read(controller.export(tmp_path / f"law{suffix}").paths[0])
    assert (tables["plant_coefficients"].tolist(), tables["coefficients"][0, 0]) == ([[1], [2]], 20.25)
