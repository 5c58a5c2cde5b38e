"""Whether Tune finds weights that are known to exist, and how many designs' time that takes.

The specs are the figures of a design with other weights, with 5 % to spare. Tune begins from the shipped weights.
"""

import time
from collections.abc import Iterator
from functools import partial

from harness.choosing import chosen
from harness.references import text_of
from harness.tables import print_table

from separatrix.app.document.document import edited
from separatrix.app.document.specs import mark_weight, unnamed_weights
from separatrix.app.document.tree import Tree, assign
from separatrix.engine import check_specs, design, parse_scenario, tune, warm_up
from separatrix.engine.basics.specs import FIGURES

SPARE = 1.05
# An experiment, its specs by figure and signal, and the factors on the last weights of the cost.
CASES = {
    "maglev": ({"start": {"gap": 0.013}}, ["settling_time gap", "peak_input V"], [1 / 12]),
    "cart_pole": (
        {"start": {"x": 1}, "duration": 25},
        ["settling_time x", "overshoot x", "peak_input F", "rms_error theta"],
        [1 / 6, 1 / 10, 1 / 8],
    ),
    "buck": ({"start": [0.8, 1.5]}, ["settling_time v", "rms_error i"], [1 / 15]),
    "wood_berry": (
        {"start": [0, 0, 0, 0], "duration": 120, "setpoints": {"r1": "0.3*step(t - 5)", "r2": 0}},
        ["settling_time y1", "rms_error y2", "peak_input u1", "phase_margin u1"],
        [1 / 10, 5],
    ),
    "dead_time": (
        {"start": [38, 32], "duration": 700, "setpoints": {"wanted": "32 + 10*step(t - 50)", "inlet": 20}},
        ["settling_time T", "peak_input valve", "phase_margin valve"],
        [60],
    ),
    "robot_joint": (
        {
            "start": [0, 3.1416],
            "setpoints": {"r": "0.5*sin(2*pi*t)", "rv": "pi*cos(2*pi*t)", "ra": "-2*pi^2*sin(2*pi*t)"},
        },
        ["rms_error q", "phase_margin tau"],
        [1 / 20],
    ),
}


def cells(name: str) -> Iterator[str]:
    def prepare(tree: Tree) -> None:
        for _ in factors:
            mark_weight(tree, unnamed_weights(tree)[-1])
        assign(tree, ("experiments",), {"test": dict(experiment)})
        for figure, signal in map(str.split, stated):
            assign(tree, ("experiments", "test", figure, signal), 1)

    experiment, stated, factors = CASES[name]
    loose = parse_scenario(text := edited(text_of(name), prepare))
    other = {
        key: loose.parameters[key] * factor for key, factor in zip(reversed(list(loose.tunable)), factors, strict=True)
    }
    began = time.process_time()
    known = design(loose.with_parameters(other))
    one_design = time.process_time() - began
    for each in check_specs(known):
        assert each.value is not None and not each.obstacle, each.sentence
        bound = each.value / SPARE if FIGURES[each.spec.figure].is_margin else each.value * SPARE
        text = edited(text, partial(assign, key=each.spec.key, value=float(f"{bound:.4g}")))
    assert not check_specs(design(loose), parse_scenario(text)).passed, "the shipped weights meet these specs"
    began, clock = time.process_time(), time.perf_counter()
    found = tune(parse_scenario(text))
    yield from (name, str(len(stated)), str(len(factors)), "yes" if found.passed else "**no**", str(found.tried))
    yield from (f"{time.perf_counter() - clock:.0f} s", f"{(time.process_time() - began) / one_design:.1f}")


if __name__ == "__main__":
    names = chosen(tuple(CASES), __doc__)
    warm_up()
    print_table("plant | specs | weights | met | tries | time | in designs", map(cells, names))
