"""The lowest format that holds a scenario, so that a file which needs nothing new opens in an older Separatrix."""

import re
from collections.abc import Iterator

import casadi as ca
import tomlkit

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.problem.problem import Problem
from separatrix.engine.scenario.sections.reading import read_problem
from separatrix.engine.scenario.text.document import parse_document
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.kinds import has_keys_of_format_3, holds_change
from separatrix.engine.scenario.text.schema import FORMAT, NEWER_SECTIONS, standard_spelling

_NEWER_FUNCTION = re.compile(
    r"\b(erf|log1p|expm1|where|if_else|fmin|fmax|(not_)?equal|(logic(al)?_)?(and|or|not))\s*\(", re.I
)


def with_format_number(text: str, problem: Problem | None = None) -> str:
    """The text with its `format` line added or corrected. `problem` spares reading the text again."""
    document = parse_document(text)
    key = next((key for key in document if standard_spelling(key, ["format"]) == "format"), None)
    try:
        number = (
            3 if has_keys_of_format_3(Entry(document.unwrap())) else _lowest_format(problem or read_problem(text, ""))
        )
    except InputError:
        # What a faulty text needs cannot be told, and the number that it has may be the fault.
        return text if key else f"format = {FORMAT}\n{text}"
    if key is None:
        return f"format = {number}\n{text}"
    if document[key] != number:
        document[key] = number
    return tomlkit.dumps(document)


def _lowest_format(problem: Problem) -> int:
    data, equations = parse_document(problem.text).unwrap(), problem.equations
    formulas = "; ".join(_formulas([list(section.values()) for section in data.values() if isinstance(section, dict)]))
    if problem.sampled or problem.duration or holds_change(formulas) or _NEWER_FUNCTION.search(formulas):
        return 3
    if set(problem.hardware.offset_free) - {state.name for state in problem.states}:
        return 3
    v = ca.vertcat(equations.u, equations.w)
    needs_2 = (
        any(section in data for section in NEWER_SECTIONS)
        or any("limits" in state for state in data["states"].values())
        or re.search(r"\btarget\s*\(", formulas)
        or problem.trim_notes
        or not (ca.is_linear(equations.rates, v) and ca.is_quadratic(equations.running, v))
    )
    return 2 if needs_2 else 1


def _formulas(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        value = [each for key, each in value.items() if key != "unit"]
    if isinstance(value, list):
        for each in value:
            yield from _formulas(each)
    elif isinstance(value, str):
        yield value
