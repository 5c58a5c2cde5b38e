"""From TOML text to a Problem. Whether that can be solved is left to checks/."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

import casadi as ca
import numpy as np

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.formulas.tokens import canonical, is_name
from separatrix.engine.scenario.problem.draft import Draft
from separatrix.engine.scenario.problem.probe import Probe
from separatrix.engine.scenario.problem.problem import Disturbance, Equations, Problem
from separatrix.engine.scenario.problem.trim import OperatingPoint, as_typed, find_operating_point, unknown_states
from separatrix.engine.scenario.problem.trim.family import find_family
from separatrix.engine.scenario.sections.constraints import constraints_at
from separatrix.engine.scenario.sections.design_section import read_settings
from separatrix.engine.scenario.sections.drafting import read_draft, signal_entries
from separatrix.engine.scenario.sections.experiments import constants_of, read_experiments
from separatrix.engine.scenario.sections.hardware import read_hardware, read_measurements
from separatrix.engine.scenario.sections.specs import read_specs, read_tunable
from separatrix.engine.scenario.sections.tables import declare_tables
from separatrix.engine.scenario.text.document import parse_document
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.schema import EXAMPLES, FORMAT
from separatrix.engine.scenario.text.table_files import with_tables_inline
from separatrix.engine.scenario.text.tidying import tidy
from separatrix.engine.scenario.wording import quoted

_DECIDING = {
    "cost": 'running = "x^2 + u^2"',
    "hardware": "sample_time = 0.01",
    "simulation": "initial_states = [[1, 0]]",
}


@contextmanager
def located_in(source: str) -> Iterator[None]:
    """Add the file's name to any refusal raised inside."""
    try:
        yield
    except InputError as error:
        error.source = error.source or source
        raise


def read_problem(text: str, source: str, branch: Sequence[float] | None = None) -> Problem:
    """`branch` is the operating point, where it is known and the set-points' others are to continue it."""
    with located_in(source):
        text = with_tables_inline(tidy(text), source)
        return problem_from(parse_document(text).unwrap(), text, source, branch)


def problem_from(
    data: dict[str, Any], text: str, source: str, branch: Sequence[float] | None = None, *, solve: bool = True
) -> Problem:
    """Without `solve`, the targets stay as they are typed."""
    with located_in(source), np.errstate(all="ignore"):
        root = Entry(data)
        _check_format(root)
        root.table("")
        _check_amount_of_text(root)
        constants = Scope(barred=_declared_names(root))
        _check_keys(root)
        declare_tables(root["tables"], constants)
        parameters = _parameters(root["parameters"], constants)
        for read_table in constants.tables.values():
            read_table()
        disturbances = [Disturbance(name, entry["unit"].text()) for name, entry in signal_entries(root, "disturbances")]
        general, duration = read_draft(root, constants), root["simulation"]["duration"]
        draft = general.at([each.value for each in general.setpoints])
        problem = Problem(
            name=root["name"].text() or Path(source).stem or "Untitled",
            description=root["description"].text().strip(),
            text=text,
            source=source,
            parameters=MappingProxyType(parameters),
            disturbances=tuple(disturbances),
            initial_states=(),
            starts=(),
            settings=read_settings(root, constants, len(draft.states)),
            cost_from_weights=root["cost"]["Q"].given or root["cost"]["R"].given,
            general=general,
            tables=constants.tables,
            definitions=tuple(root["definitions"].table("")),
            measurements=read_measurements(root["measurements"], constants),
            hardware=read_hardware(root["hardware"], constants, draft),
            duration=duration.positive(constants) if duration.given else None,
            **fields_at(draft, as_typed(draft)),
        )
        solve = solve and not general.sampled
        if solve and general.setpoints and (family := find_family(general, branch)):
            problem = replace(problem, family=family, **fields_at(draft, family.operating_point(draft)))
        elif solve and (unknown_states(draft).any() or not Probe(problem).rests):
            problem = replace(problem, **fields_at(draft, find_operating_point(draft)))
        scope, n = replace(constants_of(problem), barred=constants.barred), len(draft.states)
        return replace(
            problem,
            initial_states=_starts(root, "initial_states", scope, n, limits.INITIAL_STATES),
            starts=_starts(root, "starts", scope, n, limits.STARTS),
            experiments=MappingProxyType(read_experiments(root["experiments"], scope, problem)),
            specs=read_specs(root, scope, problem),
            tunable=MappingProxyType(read_tunable(root["tune"], scope, problem)),
        )


def fields_at(draft: Draft, point: OperatingPoint) -> dict[str, Any]:
    """The fields of a Problem that follow from its set-points' values and its operating point."""
    targets = point.targets.tolist()
    constraints, excesses = constraints_at(draft, point.targets)
    running = draft.running if point.recount is None else draft.running + point.recount
    rates, running = ca.substitute([draft.rates, running], [draft.targets], [ca.SX(point.targets)])
    return {
        "states": tuple(replace(state, target=targets[i]) for i, state in enumerate(draft.states)),
        "inputs": tuple(replace(each, target=targets[i]) for i, each in enumerate(draft.inputs, len(draft.states))),
        "setpoints": draft.setpoints,
        "equations": Equations(draft.x, draft.u, draft.w, rates, running, excesses, draft.measurements),
        "draft": draft,
        "constraints": constraints,
        "trim_notes": point.notes,
        "cost_recounted": point.recount is not None,
    }


def _check_format(root: Entry) -> None:
    """A number that is too low is forgiven, since it is usually left over from the file that this one started as."""
    entry = root["format"]
    number = entry.whole_number(Scope(), 1, 2**31) if entry.given else FORMAT
    if number > FORMAT:
        entry.refuse(f"The file has format {number}, newer than the format {FORMAT} known here. Update Separatrix.")


def _check_keys(root: Entry) -> None:
    """Of the sections that say which kind of problem this is, since a slip there would show as some other fault."""
    for section, example in _DECIDING.items():
        root[section].table(f"[{section}] with {example}")


def _check_amount_of_text(root: Entry) -> None:
    def characters(value: object) -> int:
        if isinstance(value, dict | list):
            return sum(map(characters, value.values() if isinstance(value, dict) else value))
        return len(value) if isinstance(value, str) else 0

    if (count := characters(root.value)) > limits.QUOTED_CHARACTERS:
        root.refuse(
            f"Formulas and other text take {count:,} characters and the limit is {limits.QUOTED_CHARACTERS:,}. "
            "Name repeated parts under [definitions], or reduce the model."
        )


def _declared_names(root: Entry) -> dict[str, str]:
    """Check every name that the file declares, and give the reason to show where one is used out of place."""
    sections: dict[str, str] = {}
    for section, example in EXAMPLES.items():
        for name, entry in root[section].table(f"[{section}] with {example}").items():
            if not is_name(name):
                entry.refuse(f"{quoted(name)} cannot be a name. Use letters, digits and _, and no digit first.")
            if canonical(name) in sections:
                entry.refuse(f"{quoted(name)} is already a name under [{sections[canonical(name)]}]. Rename one.")
            sections[canonical(name)] = section
    too_early = "has no value yet. Move its line above this one; a formula cannot use itself."
    not_constant = "cannot be used here, where a constant is needed. Use numbers and [parameters]."
    changes = (
        "is a set-point, which changes at run time, and a constant is needed here. A formula of set-points belongs "
        "under [definitions], and a limit that moves with one under [constraints]."
    )
    reasons = {"parameters": too_early, "setpoints": changes}
    return {name: reasons.get(section, not_constant) for name, section in sections.items()}


def _parameters(section: Entry, constants: Scope) -> dict[str, float]:
    values = {}
    for name, entry in section.table("").items():
        values[name] = float(entry.formula(constants))
        constants.define(name, values[name])
    return values


def _starts(root: Entry, key: str, constants: Scope, count: int, most: int) -> tuple[tuple[float, ...], ...]:
    entry = root["simulation"].table(f"[simulation] with {key} = [[1, 0]]").get(key)
    if entry is None:
        return ()
    starts = entry.items("a list of initial states, such as [[1, 0], [0, 1]]")
    if starts and not any(isinstance(start.value, list) for start in starts):
        # Without inner brackets, the numbers are one start, or one each if there is a single state.
        starts = [entry] if count > 1 else [Entry([start.value], entry.path) for start in starts]
    if len(starts) > most:
        entry.refuse(f"There are {len(starts):,} initial states and the limit is {most:,}. Remove some.")
    what = f"a list of {count} for each run, one number a state"
    return tuple(start.numbers(constants, count, what) for start in starts)
