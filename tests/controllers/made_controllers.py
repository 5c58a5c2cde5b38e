"""Controllers built from random tables, which reach more of the format and the exports than any one design does.

Each is made once, since a controller keeps what its first export works out.
"""

import itertools
from dataclasses import fields, replace
from functools import cache

import numpy as np

from separatrix.controllers.controller import Controller, Signal
from separatrix.controllers.coverage import Coverage
from separatrix.controllers.laws.network.law import DeepNetworkLaw, NetworkLaw
from separatrix.controllers.laws.patches.law import PatchLaw
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.controllers.laws.scheduled.law import RadialLaw, ScheduledLaw
from separatrix.controllers.program import BINARY, UNARY, Program
from separatrix.controllers.schedule import Schedule, Setpoint

HOSTILE = "*/ /* \"\"\" ''' \n%{\n%}\r\n<b>, =SUM(1);=SUM(2) ??/\n$stem {0} \x00 \u202e \u2028 \ud800 θ coding: hex \\"


class Steps(list):
    def add(self, *step):
        self.append(step)
        return len(self) - 1

    def apply(self, operation, *operands):
        """Integers are earlier steps, and floats are constants."""
        return self.add(operation, *(self.add("constant", a) if isinstance(a, float) else a for a in operands))


def around(law, feedback, target, scale, angles, coverage, limits, disturbances=0):
    target, scale = np.array(target, dtype=float), np.array(scale, dtype=float)
    return Controller(
        name="Made up",
        scenario='name = "Made up"\r\n\n[states]\n',
        states=tuple(Signal(f"x{i}", "rad" if angle else "m") for i, angle in enumerate(angles)),
        inputs=tuple(Signal(f"u{i}", "N") for i in range(len(limits))),
        disturbances=tuple(Signal(f"w{i}") for i in range(disturbances)),
        target=target,
        scale=scale,
        angles=angles,
        ranges=np.column_stack([target - scale, target + scale]),
        limits=limits,
        law=law,
        feedback=feedback,
        coverage=coverage,
        settings={"seed": 1, "degree": None, "pinned": True},
        report={"summary": ["All 200 starts settle.", "Worst excess 0.25 %."], "worst": np.inf, "$number": "inf"},
        evidence={"poles": [[-1.0, 0.1]], "nested": {"$number": "nan"}},
    )


def limited_feedback(n):
    """u0 = clip(0.3 - cos(x0) p_last, -2, 2.5), u1 = max(-p0 / (2 + sin x_last), -1) and w = atan(x0) p0 / 4."""
    s = Steps(("argument", i) for i in range(2 * n))
    free = s.apply("sub", 0.3, s.apply("mul", s.apply("cos", 0), 2 * n - 1))
    u0 = s.apply("min", s.apply("max", free, -2.0), 2.5)
    u1 = s.apply("max", s.apply("div", s.apply("neg", n), s.apply("add", 2.0, s.apply("sin", n - 1))), -1.0)
    w = s.apply("div", s.apply("mul", s.apply("atan", 0), n), 4.0)
    return Program(2 * n, tuple(s), (u0, u1, w))


def three_states(law, rng, box):
    """Limits, an angle, a target away from zero, a state-dependent g and a disturbance."""
    coverage = Coverage(box, rng.uniform(-1.5, 1.5, (40, 3)), rng.uniform(0.2, 0.6, 40))
    limits = [[-2, 2.5], [-1, np.inf]]
    return around(law, limited_feedback(3), [3, -20, 0.5], [2, 5, 0.5], [True, False, False], coverage, limits, 1)


@cache
def polynomial(seed=0):
    rng = np.random.default_rng(seed)
    exponents = [powers for powers in itertools.product(range(6), repeat=3) if sum(powers) <= 5]
    faces = np.vstack([np.eye(3), -np.eye(3), rng.normal(size=(5, 3)) / 2]) / 1.2
    law = PolynomialLaw(exponents, rng.normal(size=(len(exponents), 3)), faces)
    return three_states(law, rng, np.array([[-1, 1], [-0.5, 1.5], [-1, 1]]))


@cache
def patches(seed=0):
    """Two noisy sheets of V, so that blending and the choice between sheets both matter."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(-1.5, 1.5, (120, 3))
    tilt = np.outer(rng.choice([-1, 1], 120), [0, 0.6, 0])
    roots, noise = rng.normal(size=(2, 120, 3, 3))
    squares = roots @ roots.swapaxes(1, 2)
    law = PatchLaw(
        centres=centres,
        values=1 + ((centres + tilt) * centres).sum(axis=1),
        costates=2 * centres + tilt,
        hessians=2 * np.eye(3) + 0.05 * (noise + noise.swapaxes(1, 2)),
        metrics=0.1 * np.eye(3) + 0.02 * (squares + squares.swapaxes(1, 2)),
        period=np.array([np.pi, 0, 0]),
        blend=0.05,
    )
    return three_states(law, rng, None)


def network_law(n, rng, width=7):
    """`linear` is not symmetric, so that a transposed table shows."""
    root = rng.normal(size=(n, n))
    return NetworkLaw(
        linear=2 * np.eye(n) + rng.normal(size=(n, n)) / 2,
        metric=np.eye(n) + root @ root.T / n,
        core=0.02,
        extent=rng.uniform(1.1, 1.6, n),
        first=rng.normal(size=(2 * n + 2, width)) / 2,
        second=rng.normal(size=(width + 1, width)) / 2,
        last=rng.normal(size=(width + 1, n)) / 4,
    )


@cache
def network(seed=0):
    rng = np.random.default_rng(seed)
    return three_states(network_law(3, rng), rng, np.array([[-1, 1], [-1, 1], [-1, 1]]))


@cache
def deep_network(seed=0):
    deeper = np.random.default_rng(seed).normal(size=(3, 8, 7)) / 4
    return replace(network(seed), law=DeepNetworkLaw(**vars(network(seed).law), deeper=deeper))


def made_schedule(rng):
    """Two set-points, which move the angle's target, another target and a trim."""
    setpoints = (Setpoint("level", 1.5, 1.0, 3.0, "m"), Setpoint("supply", -4.0, -5.0, 0.0))
    orders = np.array([[0, 0], [1, 0], [0, 1], [2, 1], [0, 5]])
    base = np.array([3, -20, 0.5, 0.2, -0.1, 0, 0, 0.7])
    return Schedule(setpoints, base, np.array([0, 2, 4]), orders, rng.normal(size=(5, 3)) / 5)


@cache
def radial(seed=0):
    rng = np.random.default_rng(seed)
    terms = {"radial_centres": rng.uniform(-1, 1, (2, 5)), "radial_slopes": rng.uniform(0, 2, (2, 5))}
    return scheduled(seed, RadialLaw(**vars(scheduled(seed).law), **terms, radial_linear=rng.normal(size=(5, 3, 3))))


def scheduled(seed=0, law=None):
    """The feedback reads a set-point, a trim and a multiplier, and has a shift that control(x) leaves at 0."""
    rng = np.random.default_rng(seed)
    schedule, plain = made_schedule(rng), network(seed)
    series = {"linear": plain.law.linear * rng.normal(size=(4, 3, 3)), "steering": rng.normal(size=(2, 7))}
    law = law or ScheduledLaw(**vars(plain.law) | series, orders=np.array([[0, 0], [1, 1], [7, 0], [0, 2]]))
    s = Steps(plain.feedback.steps)
    supply, trim, multiplier, shift = (s.add("argument", 6 + index) for index in (1, 6, 9, 14))
    u0, u1, w = plain.feedback.results
    u1 = s.apply("max", s.apply("add", u1, s.apply("add", s.apply("mul", supply, trim), shift)), -1.0)
    w = s.apply("mul", w, s.apply("add", supply, multiplier))
    feedback = Program(22, tuple(s), (u0, u1, w))
    return replace(plain, law=law, feedback=feedback, schedule=schedule, target=schedule.at()[2:5])


@cache
def linear():
    """One state, no faces, no balls, no limits: u = -3x."""
    feedback = Program(2, (("argument", 1), ("neg", 0)), (1,))
    coverage = Coverage(np.array([[-1.0, 1.0]]), np.zeros((0, 1)), np.zeros(0))
    return around(PolynomialLaw([[1]], [[12.0]], []), feedback, [0], [2], [False], coverage, [[-np.inf, np.inf]])


@cache
def every_operation():
    """An input for each operation, in and out of its domain, and for each way in which brackets could be lost."""
    s = Steps(("argument", i) for i in range(4))
    x, y, p, q = range(4)
    undefined, whole = s.apply("sqrt", x), s.apply("floor", y)
    results = [s.apply(name, x) for name in UNARY] + [s.apply(name, x, q) for name in BINARY]
    for name in ("min", "max", "less", "less_equal", "when"):
        results += [s.apply(name, undefined, p), s.apply(name, p, undefined), s.apply(name, whole, 0.0)]
    results += [s.apply("when", whole, undefined), s.apply("sign", whole), s.apply("sign", undefined)]
    for outer, inner in itertools.product(("add", "sub", "mul", "div"), repeat=2):
        results += [s.apply(outer, p, s.apply(inner, x, y)), s.apply(outer, s.apply(inner, x, y), -2.0)]
    results += [s.apply("neg", s.apply("neg", x)), s.apply("neg", s.apply("sub", x, y)), s.apply("neg", -1.0)]
    results += [s.apply("pow", x, 3.0), s.apply("pow", -2.0, whole), s.apply("min", x, s.apply("div", 1.0, 0.0))]
    results += [s.apply("div", s.apply("less", x, y), s.apply("less", p, q)), s.apply("max", x, -np.inf), y]
    chain = x
    for _ in range(300):
        chain = s.apply("add", s.apply("sin", chain), 0.5)
    s.apply("exp", chain)  # needed by nothing
    law = PolynomialLaw([[1, 0], [0, 1]], [[1, 0.5], [0.5, -1]], [])
    coverage = Coverage(None, np.zeros((0, 2)), np.zeros(0))
    feedback = Program(4, tuple(s), (*results, chain))
    return around(law, feedback, [0, 0], [1, 1], [False, False], coverage, [[-np.inf, np.inf]] * (len(results) + 1))


@cache
def hostile():
    return replace(
        polynomial(),
        name=HOSTILE,
        scenario=HOSTILE,
        states=(Signal("double", HOSTILE), Signal("θ", "=SUM(A1)"), Signal(HOSTILE, "@x")),
        inputs=(Signal("end", "+1"), Signal("np", "-1")),
        disturbances=(Signal("=cmd"),),
        report={"summary": [HOSTILE, "%{", "\\"]},
    )


MADE = {make.__name__: make for make in (polynomial, patches, network, deep_network, linear, every_operation, hostile)}


def states_for(controller, count=1000):
    """A third within the ranges, a third around them and a third far outside; the first is the target."""
    spread = np.resize([1, 2, 10], count)[:, None]
    z = spread * np.random.default_rng(5).uniform(-1, 1, (count, len(controller.states)))
    return np.vstack([controller.target, controller.ranges.mean(axis=1) + controller.scale * z[1:]])


def assert_same(first, second):
    """Field by field, and to the last bit."""
    assert type(first) is type(second)
    for field in fields(first):
        ours, theirs = getattr(first, field.name), getattr(second, field.name)
        if field.name in ("law", "coverage"):
            assert_same(ours, theirs)
        elif isinstance(ours, np.ndarray):
            assert (ours.dtype, ours.shape, ours.tobytes()) == (theirs.dtype, theirs.shape, theirs.tobytes()), (
                field.name
            )
        else:
            np.testing.assert_equal(ours, theirs, err_msg=field.name)
