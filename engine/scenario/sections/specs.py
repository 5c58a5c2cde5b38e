"""The specs that experiments state, and [tune]: the parameters that may change to meet them."""

from collections.abc import Iterator, Sequence

from separatrix.engine.basics.specs import FIGURES, Spec
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.problem.problem import Problem
from separatrix.engine.scenario.text.entries import Entry


def read_specs(root: Entry, constants: Scope, problem: Problem) -> tuple[Spec, ...]:
    experiments = root["experiments"].table("").values()
    return tuple(spec for entry in experiments for spec in _specs(entry, constants, problem))


def read_tunable(section: Entry, constants: Scope, problem: Problem) -> dict[str, tuple[float, float]]:
    if len(entries := section.table("[tune] with weight = [0.001, 1]")) > limits.TUNED_PARAMETERS:
        section.refuse(f"Tune searches at most {limits.TUNED_PARAMETERS} parameters at once. Remove some.")
    return {each.one_of(list(problem.parameters), "a parameter"): each.interval(constants) for each in entries.values()}


def _specs(experiment: Entry, constants: Scope, problem: Problem) -> Iterator[Spec]:
    inputs = [each.name for each in problem.inputs]
    outputs = [*(each.name for each in problem.states), *problem.definitions]
    for key, entry in experiment.table("").items():
        if (figure := FIGURES.get(key)) is None:
            continue
        # A rate limit makes the actuator a state, so its peak is not an input's.
        names = inputs if figure.is_margin else [*inputs, *outputs] if key == "peak_input" else outputs
        what = "an input" if figure.is_margin else "a state or a definition"
        for name, bound in _by_signal(entry, names, "an input" if key == "peak_input" else what, inputs):
            number = bound.positive(constants, or_zero=key == "overshoot")
            if key == "phase_margin" and number >= 180:
                bound.refuse("A phase margin is in degrees, and under 180.")
            yield Spec(experiment.path[-1], key, name, number)


def _by_signal(entry: Entry, names: Sequence[str], what: str, inputs: Sequence[str]) -> list[tuple[str, Entry]]:
    """One number stands for every input."""
    if not isinstance(entry.value, dict) and names[0] == inputs[0]:
        return [(name, entry) for name in inputs]
    return [(each.one_of(names, what), each) for each in entry.table(f"{{ {names[0]} = 5 }}").values()]
