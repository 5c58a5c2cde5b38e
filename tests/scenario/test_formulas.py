"""The formula parser, against Python's arithmetic, and its refusals."""

import math
import random

import casadi as ca
import numpy as np
import pytest
from support.plants import refusal

from separatrix.engine.basics.errors import InputError
from separatrix.engine.model import trace
from separatrix.engine.scenario import compile_formula, limits
from separatrix.engine.scenario.formulas.functions import FUNCTIONS

X, A = 0.7, 3.0


def value(text, **names):
    return float(compile_formula(text, {"x": X, "a": A} | names))


def refusal_of(text):
    error = refusal(compile_formula, text, {name: ca.SX.sym(name) for name in ("x", "omega")}, key="states.x.rate")
    assert error.key == "states.x.rate"
    return error


@pytest.mark.parametrize(
    "name",
    [
        "E",
        "I",
        "S",
        "N",
        "Q",
        "e",
        "beta",
        "gamma",
        "lambda",
        "x0",
        "θ",
        "double",
        "end",
        "np",
        "pi",
        "step",
        "_x",
        "inf",
        "α_1",
        "速度",
    ],
)
def test_any_name_is_ordinary(name):
    assert value(f"2*{name} + {name}.^2", **{name: 5.0}) == 35


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a*x^2+1", A * X**2 + 1),
        ("-x^2", -(X**2)),
        ("2^3^2", 512),
        ("x^-1", 1 / X),
        ("2^-x*3", 2**-X * 3),
        ("1/3", 1 / 3),
        ("a - x - 1", A - X - 1),
        ("a/x/2", A / X / 2),
        ("a*-x", -A * X),
        ("-2**2", -4),
        (".5 + 5. + 1E-1 + 1e−1", 5.7),
        ("a − x – 1", A - X - 1),
        ("a·x × 2 ⋅ 3 ÷ 4", A * X * 1.5),
        ("-x² + a⁻¹ + 2¹⁰", -(X**2) + 1 / A + 1024),
        ("2*π + np.pi + math.pi", 4 * math.pi),
        ("a\u00a0+\u202fx\u200b\n\t+ 1", A + X + 1),
        ("a.*x./2.^2", A * X / 4),
        ("np.sin(x) + Sin(x) + math.SIN (x)", 3 * math.sin(X)),
        ("ln(a) + arctan(x) + √(a)", math.log(A) + math.atan(X) + math.sqrt(A)),
        ("ａ＊（x＋１）", A * (X + 1)),
        ("a*x; ", A * X),
        ("sin(30°)", 0.5),
        ("e^x + e^(-2)", math.exp(X) + math.exp(-2)),
        ("max(0,5*x)", 5 * X),
        ("(0 < x < 1) + 2*(1 < x < 5) + 4*(a ≥ 3) + 8*(a > 3)", 5),
    ],
)
def test_formula_means_what_was_meant(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


def test_names_that_look_alike_are_one_name():
    assert value("x₁*\u00b5", x1=2.0, μ=3.0) == 6


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("2x", 2, "`2*x`"),
        ("1 + 2(x+1)", 6, "`2*(…)`"),
        ("(x)(x)", 4, "operator is missing"),
        ("2π", 2, "`2*π`"),
        ("omega(x+1)", 1, "`omega*(…)`"),
        ("0,5*x", 2, "decimal comma"),
        ("sin(0,5*x)", 6, "decimal comma"),
        ("max(0,5*x, 1)", 6, "decimal comma"),
        ("1 000", 3, "Two numbers"),
        ("x + omgea", 5, "Did you mean `omega`"),
        ("X", 1, "Did you mean `x`"),
        ("sqr(x)", 1, "Did you mean `sqrt`"),
        ("sin^2(x)", 1, "sin(x)^2"),
        ("atan2(x)", 1, "atan2(y, x)"),
        ("e*x", 1, "exp(1)"),
        ("e^2", 1, "exp(1)"),
        ("sin(t)", 5, "time"),
        ("|x|", 1, "abs(x)"),
        ("x = 1", 3, "right-hand side"),
        ("x*(1 + x", 3, "never closed"),
        ("x)", 2, "closes nothing"),
        ("x +", 4, "ends too soon"),
        ("x * / 2", 5, "missing before `/`"),
        (" ", 2, "empty"),
        ("x/(1 - 1)", 2, "divides by zero"),
        ("x*sqrt(-1)", 3, "no real value"),
        ("1e999", 1, "infinite"),
        ("9^9^9^9", 4, "infinite"),
        ("x\x00", 2, "U+0000"),
        ('__import__("os")', 12, "no text"),
        ("x.real", 2, "no attributes"),
        ("[x, 1]", 1, "not a list"),
        ("(x, 1)", 3, "not a list"),
        ("lambda: 1", 7, "cannot be part"),
    ],
)
def test_refusal_names_the_cause_and_the_column(text, column, words):
    error = refusal_of(text)
    assert words in error.reason
    assert error.column == column


@pytest.mark.parametrize("text", ["(" * 9000 + "x" + ")" * 9000, "-" * 9000 + "x", "x^" * 9000 + "x", "sin(" * 4000])
def test_deep_nesting_is_refused(text):
    assert "nests deeper" in refusal_of(text).reason


def test_limits_leave_room_up_to_their_value():
    assert value("sin(" * limits.NESTING + "0" + ")" * limits.NESTING) == 0
    assert value("+1" * (limits.FORMULA_CHARACTERS // 2)) == limits.FORMULA_CHARACTERS // 2
    assert "limit" in refusal_of("(" * 10_001 + "x" + ")" * 10_001).reason


TRUTHS = {
    "abs": abs,
    "sign": np.sign,
    "min": min,
    "max": max,
    "sec": lambda x: 1 / math.cos(x),
    "csc": lambda x: 1 / math.sin(x),
    "cot": lambda x: 1 / math.tan(x),
    "sech": lambda x: 1 / math.cosh(x),
    "sind": lambda x: math.sin(math.radians(x)),
    "cosd": lambda x: math.cos(math.radians(x)),
    "tand": lambda x: math.tan(math.radians(x)),
    "deg2rad": math.radians,
    "rad2deg": math.degrees,
    "mod": lambda a, b: a % b,
    "clip": np.clip,
    "step": lambda x: float(x >= 0),
    "pulse": lambda t, start, width: float(start <= t < start + width),
    "not": lambda x: float(not x),
    "and": lambda a, b: float(bool(a and b)),
    "or": lambda a, b: float(bool(a or b)),
    "equal": lambda a, b: float(a == b),
    "not_equal": lambda a, b: float(a != b),
    "where": lambda condition, a, b: a if condition else b,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_function_is_right_and_can_be_exported_with_its_derivative(name):
    arguments = FUNCTIONS[name].arguments
    symbols = ca.SX.sym("y", len(arguments))
    formula = compile_formula(
        f"{name}({', '.join(arguments)})", dict(zip(arguments, ca.vertsplit(symbols), strict=True))
    )
    program = trace(symbols, ca.vertcat(formula, ca.gradient(formula, symbols)))
    first = [1.5, 2.5] if name == "acosh" else [0.2, 0.5, 0.95] + [-0.4] * (name[:3] not in ("log", "sqr", "pow"))
    points = np.array([[x, 0.3, 0.6][: len(arguments)] for x in first])
    truth = TRUTHS.get(name) or getattr(math, name)
    assert program(points)[:, 0] == pytest.approx([truth(*point) for point in points], rel=1e-13)


def with_derivatives(text, points):
    """The value, the slope and the curvature in x, (k, 3)."""
    x = ca.SX.sym("x")
    formula = compile_formula(text, {"x": x, "root": ca.sqrt(x), "zero": 0.0})
    curvature, slope = ca.hessian(formula, x)
    return trace(x, ca.vertcat(formula, slope, curvature))(np.array(points, dtype=float)[:, None])


def test_log1p_and_expm1_keep_their_digits_near_zero_and_far_from_it():
    x = np.array([-0.999999, -1e-9, 0, 1e-300, 1e-12, 0.3, 40, 1e18])
    np.testing.assert_allclose(with_derivatives("log1p(x)", x)[:, :2].T, [np.log1p(x), 1 / (1 + x)], rtol=1e-14)
    assert np.isnan(with_derivatives("log1p(x)", [-1.5, -3])[:, 0]).all()
    x = np.array([-2000, -3, -1e-9, 0, 1e-300, 0.3, 600])
    np.testing.assert_allclose(with_derivatives("expm1(x)", x)[:, 0], np.expm1(x), rtol=1e-14)
    np.testing.assert_allclose(with_derivatives("expm1(x)", x)[:, 1], np.exp(x), rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "truths"),
    [
        ("and(x, x < 1)", [1, 0, 0]),
        ("or(x > 1, equal(x, 0))", [0, 1, 1]),
        ("not(x) + 2*not_equal(x, 2)", [2, 3, 0]),
        ("if_else(x, 5, 7)", [5, 7, 5]),
        ("where(zero > 0, x/zero + log(zero), x)", [-1, 0, 2]),
    ],
)
def test_any_number_but_zero_is_true(text, truths):
    assert with_derivatives(text, [-1, 0, 2])[:, 0].tolist() == truths


@pytest.mark.parametrize("branch", ["sqrt(x)", "root", "x/root", "exp(log(x)/2)", "where(x < 9, x^0.5, 1/(x - 4))"])
def test_the_branch_that_is_not_taken_spoils_no_derivative(branch):
    expected = [[-3, 3, 0], [0, 3, 0], [2, 1 / 4, -1 / 32]]
    for text in (f"where(x > 0, {branch}, 3*x)", f"where(x <= 0, 3*x, {branch})"):
        np.testing.assert_allclose(with_derivatives(text, [-1, 0, 4]), expected, rtol=1e-14)


def test_choices_that_build_on_each_other_do_not_double():
    value = ca.SX.sym("x")
    for _ in range(16):
        value = compile_formula("where(a > 1, sqrt(a), 1/a)", {"a": value})
    assert ca.n_nodes(value) < limits.OPERATIONS


def random_formula(rng, depth):
    """Brackets come at random, so that precedence decides the value."""
    if depth == 0:
        return rng.choice(["x", "a", "2.0", "0.5", "1.5e0", "3."])
    left, right = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    operator = rng.choice(["+", "-", "*", "/", "**", " - ", "*-", "**-"])
    return rng.choice(["{}", "{}", "({})", "-{}", "atan({})", "abs({})"]).format(left + operator + right)


def test_parser_agrees_with_python_arithmetic():
    rng, compared = random.Random(1), 0
    for _ in range(1000):
        text = random_formula(rng, rng.randint(1, 4))
        try:
            with np.errstate(all="raise"):
                expected = eval(text, {"x": X, "a": A, "atan": math.atan, "abs": math.fabs})
        except (ArithmeticError, TypeError):
            continue
        if isinstance(expected, float) and math.isfinite(expected):
            assert value(text.replace("**", rng.choice(["^", "**"]))) == pytest.approx(expected, rel=1e-9), text
            compared += 1
    assert compared > 800


def test_random_text_is_a_formula_or_a_refusal_with_a_column_inside_it():
    rng = random.Random(2)
    pieces = [*"x()+-*/^,.;²°√ 1e<=θ", "sin", "max", "np.", "omega", "1e308", "0"]
    outcomes = set()
    for _ in range(3000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 7)))
        try:
            outcomes.add(compile_formula(text, {"x": ca.SX.sym("x")}).shape)
        except InputError as error:
            assert 1 <= error.column <= len(text) + 1, text
            outcomes.add("refused")
    assert outcomes == {(1, 1), "refused"}
