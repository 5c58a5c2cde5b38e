"""The problem, the operating point, the verdict, the plots and the experiments, as one page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING

from separatrix import engine
from separatrix.app.document.differences import differences
from separatrix.app.document.document import Point, parse_toml
from separatrix.app.document.starts import start_of
from separatrix.app.document.summary import summarise
from separatrix.app.exploration import diagnosis
from separatrix.app.exploration.comparison import comparison_of
from separatrix.app.exploration.experiments import describe, is_verified
from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.exploration.matrices import Matrix, show_number
from separatrix.app.exploration.open_loop import open_loop_of
from separatrix.app.exploration.plane import Plane, show_point
from separatrix.app.exploration.response import DEFINITIONS, cost_in_words, response_tables
from separatrix.app.exploration.run_sets import RunSet, has_failed
from separatrix.app.exploration.run_setup import RunSetup
from separatrix.app.handout import figures
from separatrix.app.handout.frequency import bode_plots
from separatrix.app.handout.style import STYLE
from separatrix.app.operating_point import describe_operating_point, has_target
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.specs import Spec
from separatrix.engine.specs.bounds import Region, forbidden_regions

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.scenario import Experiment, Scenario
    from separatrix.engine.simulation import Run

_MOST_STARTS = 30  # in the plane and its table
_MOST_IN_DETAIL = 2  # of those, with time plots
_GRID = (4, 3)  # of starts, where the scenario has none


def compose(
    design: Design, scenario: Scenario, monitor: Monitor, kept: Sequence[KeptDesign] = (), plane: Plane | None = None
) -> str:
    """`scenario` poses the design's problem, and gives the name, the starts and the experiments."""
    setup = RunSetup(design, {each.variant: each.design for each in kept})
    parts = [
        f"<h1>{escape(scenario.name)}</h1>",
        _paragraph(scenario.description),
        *_verdict(design, scenario, monitor),
        *_problem(scenario),
        *_operating_point(design),
        *_other_designs(design, kept),
        *_runs(setup, scenario, plane or Plane.of(scenario.states), monitor),
        *(part for each in scenario.experiments.values() for part in _experiment(setup, each, scenario.specs, monitor)),
        f"<h2>Frequency response</h2>{bode_plots(design, monitor, kept)}",
        *_method(design),
        f"<h2>The scenario file</h2><pre>{escape(scenario.text)}</pre>",
        _paragraph(f"{DEFINITIONS} Written by Separatrix.", "muted"),
    ]
    head = f'<meta charset="utf-8"><title>{escape(scenario.name)}</title><style>{STYLE}</style>'
    body = "\n".join(filter(None, parts))
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def _verdict(design: Design, scenario: Scenario, monitor: Monitor) -> Iterator[str]:
    from separatrix.engine.verification.as_html import opening_html, sections_html
    from separatrix.engine.verification.sections import Heading

    report = design.report
    try:
        specs = engine.check_specs(design, scenario, cancel=monitor.cancel)
        opening = specs.opening_of(report)
        lines = [_paragraph(specs.verdict), *(_paragraph(each.sentence, "bad" * (not each.is_met)) for each in specs)]
    except InputError as error:
        opening, lines = report.opening(), [_paragraph(f"They could not be checked: {error}", "bad")]
    yield f'<div class="opening {"passed" if report.passed else "not-passed"}">{opening_html(opening)}</div>'
    yield from ["<h3>Specs</h3>", *lines] if scenario.specs else ()
    yield sections_html(report, {Heading.NEXT, Heading.REQUIRED, Heading.HARDWARE})
    yield _tables(diagnosis.loop_margins(report))
    yield sections_html(report, {Heading.REMARKS, Heading.COSTS, Heading.EVIDENCE})


def _method(design: Design) -> Iterator[str]:
    from separatrix.engine.verification.as_html import sections_html
    from separatrix.engine.verification.sections import Heading

    yield "<h2>The law</h2>"
    yield _paragraph(f"Its form: {diagnosis.law_in_words(design)}.")
    yield sections_html(design.report, {Heading.METHOD})


def _problem(scenario: Scenario) -> Iterator[str]:
    yield '<h2>Problem</h2><table class="listing">'
    for title, lines in summarise(parse_toml(scenario.text), in_full=True).items():
        yield f'<tr><th colspan="2">{title}</th></tr>'
        yield from (f"<tr><td>{escape(name)}</td><td>{escape(text)}</td></tr>" for name, text in lines.items())
    yield "</table>"


def _operating_point(design: Design) -> Iterator[str]:
    if not has_target(design.scenario):
        return
    yield "<h2>Operating point</h2>"
    yield _paragraph(describe_operating_point(design.scenario))
    yield _tables([*open_loop_of(design.scenario).tables(), *diagnosis.linearisation(design)])


def _other_designs(design: Design, kept: Sequence[KeptDesign]) -> Iterator[str]:
    for each in kept:
        found = differences(each.text, design.scenario.text)
        cells = [[text or "left out" for text in (first, second)] for _, first, second in found]
        yield f"<h2>Compared with {escape(each.name)}</h2>"
        yield _paragraph(
            f"{each.design.report.verdict} {comparison_of(each.design.scenario, design.scenario).description}"
        )
        yield _tables([Matrix("What differs", [row.place for row in found], [each.name, "This design"], cells)])


def _runs(setup: RunSetup, scenario: Scenario, plane: Plane, monitor: Monitor) -> Iterator[str]:
    given = list(dict.fromkeys([*scenario.initial_states, *scenario.starts]))
    starts: list[Point] = given[:_MOST_STARTS] or plane.grid(*_GRID)
    run_sets = [setup.run_set(start, monitor) for start in starts]
    if plane.across is None:
        plane = replace(plane, duration=max(run_set.duration for run_set in run_sets))
    which = f"the first {len(starts)} of the {len(given)}" if len(given) > len(starts) else "the"
    yield "<h2>Runs</h2>"
    source = f"{which} initial conditions of the scenario" if given else "a grid of initial conditions"
    yield _paragraph(f"The nominal plant, from {source}.")
    yield figures.phase_plane(run_sets, plane, monitor)
    cells = [[_cost(run_set.runs.get(variant)) for variant in setup.variants] for run_set in run_sets]
    names = [variant.name for variant in setup.variants]
    yield _tables([Matrix("Cost from each initial condition", [run_set.caption for run_set in run_sets], names, cells)])
    for run_set in run_sets[: _MOST_IN_DETAIL if given else 1]:
        yield f"<h3>From ({run_set.caption})</h3>"
        yield from _details(run_set)


def _cost(run: Run | None) -> str:
    return "infeasible" if run is None else run.outcome.value if has_failed(run) else cost_in_words(run)


def _experiment(setup: RunSetup, experiment: Experiment, specs: Sequence[Spec], monitor: Monitor) -> Iterator[str]:
    start = start_of(experiment, setup.design.scenario)
    conditions = describe(experiment)
    yield f"<h2>Experiment: {escape(experiment.name)}</h2>"
    yield _paragraph(
        f"From ({show_point(start, setup.design.scenario.states)}){conditions and f', with {conditions}'}."
    )
    if not is_verified(experiment):
        yield _paragraph("The verdict above is not for these conditions.", "muted")
    try:
        run_set = replace(setup, experiment=experiment).run_set(start, monitor)
        yield from _details(run_set, forbidden_regions(run_set.scenario, specs, experiment, run_set.main))
    except InputError as error:
        yield _paragraph(f"It could not be run: {error}", "bad")


def _details(run_set: RunSet, regions: Sequence[Region] = ()) -> Iterator[str]:
    yield from (_paragraph(f"{variant.name}: {run.reason}", "muted") for variant, run in run_set.runs.items())
    yield figures.time_plots(run_set, regions)
    yield _tables(response_tables(run_set))


def _tables(matrices: Sequence[Matrix]) -> str:
    return f'<div class="tables">{"".join(_table(matrix) for matrix in matrices if matrix.rows)}</div>'


def _table(matrix: Matrix) -> str:
    def cell(value: float | str) -> str:
        return f"<td>{escape(value) if isinstance(value, str) else show_number(value, 5)}</td>"

    heads = "".join(f"<th>{escape(name)}</th>" for name in ("", *matrix.columns))
    rows = (
        f"<tr><th>{escape(name)}</th>{''.join(map(cell, cells))}</tr>"
        for name, cells in zip(matrix.rows, matrix.cells, strict=True)
    )
    return f"<table><caption>{escape(matrix.title)}</caption><tr>{heads}</tr>{''.join(rows)}</table>"


def _paragraph(text: str, role: str = "") -> str:
    return text and f'<p class="{role}">{escape(text)}</p>'
