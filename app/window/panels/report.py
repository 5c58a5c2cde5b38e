"""The verification report in plain words. Its starts can be clicked."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLayout, QPushButton, QWidget

from separatrix.app.document import fixes
from separatrix.app.document.document import Point
from separatrix.app.exploration import diagnosis
from separatrix.app.exploration.failures import Failure, failures
from separatrix.app.exploration.plane import show_point
from separatrix.app.exploration.variants import DESIGNED, LQR
from separatrix.app.operating_point import describe_operating_point, has_target
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.session import Start
from separatrix.app.window.tables import titled
from separatrix.app.window.widgets import (
    STRETCH,
    Part,
    WrappingButton,
    column,
    holder,
    label,
    replace_content,
    row,
)
from separatrix.engine.basics.suggestions import Suggestion

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.verification.report import Report

_MOST_FAILURES_SHOWN = 25
_CONTINUE = "Continue from what this design has found"


def verdict_style(report: Report) -> tuple[str, str]:
    """The sign to put before the verdict, and the role of its label."""
    is_open = report.provisional or not report.tried
    return ("", "caution") if is_open else ("✓ ", "good") if report.passed else ("✗ ", "bad")


class ReportPanel(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer, self._content = explorer, column()
        self.stale = label("Stale: this report is of the problem as it was before your changes.", "warning", wrap=True)
        self.setLayout(column(self.stale, self._content, STRETCH, margins=(12, 12, 12, 12)))
        explorer.session.design_changed.connect(self._rebuild)
        explorer.session.status_changed.connect(self._mark_stale)
        self._rebuild()

    def _mark_stale(self) -> None:
        session = self._explorer.session
        self.stale.setVisible(session.stale and session.design is not None)
        for button in self.findChildren(WrappingButton):
            button.setEnabled(session.can_continue if button.accessibleName() == _CONTINUE else not session.stale)

    def _rebuild(self) -> None:
        design = self._explorer.session.design
        parts = self._parts(design) if design else [label("There is no design yet.", "muted", wrap=True)]
        replace_content(self._content, holder(column(*parts, spacing=9)))
        self._mark_stale()

    def _parts(self, design: Design) -> list[Part]:
        report = design.report
        mark, role = verdict_style(report)
        verdict = _paragraph(mark + report.verdict, role)
        if not report.tried:
            return [verdict, label("Press Design for a controller with evidence.", "muted", wrap=True)]
        point = label("Operating point", "heading"), label(describe_operating_point(design.scenario), wrap=True)
        return [
            verdict,
            *(_paragraph(text, "error") for text in report.shortfalls),
            *([self._continuing()] if report.worth_continuing else []),
            *map(self._suggestion, fixes.once_each(report.suggestions)),
            *map(_paragraph, report.findings),
            self._table(design),
            _paragraph(_table_caption(report), "muted"),
            *(_paragraph(state.sentence, "" if state.works else "error") for state in report.initial_states),
            *_remarks(report),
            *self._starts(design),
            *(point if has_target(design.scenario) else ()),
            label("The law", "heading"),
            _paragraph(_law_details(design)),
            label("This is sampled evidence, not a proof.", "muted", wrap=True),
        ]

    def _continuing(self) -> QWidget:
        button = WrappingButton(_CONTINUE)
        button.clicked.connect(lambda: self._explorer.session.start_design(Start.CONTINUING))
        return button

    def _suggestion(self, suggestion: Suggestion) -> QWidget:
        def apply() -> None:
            session.document.change(partial(fixes.apply, suggestion=suggestion))
            session.start_design()

        button, session = WrappingButton(f"Try {suggestion.words}"), self._explorer.session
        button.clicked.connect(apply)
        return button

    def _table(self, design: Design) -> QLayout:
        report = design.report
        columns = {DESIGNED: report.controller} | ({LQR: report.lqr} if report.lqr else {})
        grid = QGridLayout()
        grid.setVerticalSpacing(4)
        succeeded = "Stabilised" if has_target(design.scenario) else "Completed"
        for line, name in enumerate((succeeded, "Median", "95th perc.", "Worst"), 1):
            grid.addWidget(label(name, "muted"), line, 0)
        for place, (law, result) in enumerate(columns.items(), 1):
            excess = [text.replace("under ", "< ") for text in report.excess_in_words(result)]
            if not report.compared:
                excess = ["—"] * len(excess)
            for line, text in enumerate((law.name, f"{result.settled:,} of {report.starts:,}", *excess)):
                cell = label(text, "heading" if line == 0 else "")
                grid.addWidget(cell, line, place, Qt.AlignmentFlag.AlignRight)
        return grid

    def _starts(self, design: Design) -> list[Part]:
        report = design.report
        point = partial(show_point, states=design.scenario.states)
        worst = {
            "Worst start": report.controller.worst_start,
            "LQR's worst start": report.lqr and report.lqr.worst_start,
        }
        parts: list[Part] = [label("Click to simulate", "heading")]
        if design.scenario.setpoints and not has_target(design.scenario):
            parts.append(label("From the same start, but without the trial's set-point step.", "muted", wrap=True))
        parts += [self._button(name, f"({point(start)})", (start,)) for name, start in worst.items() if start]
        for failure, (listed, total) in failures(report).items():
            some = listed[:: math.ceil(len(listed) / _MOST_FAILURES_SHOWN)]
            detail = f"{len(some)} of the {total:,}" if len(some) < total else f"all {total}" if total > 1 else ""
            parts.append(self._button(failure.value, detail or f"({point(some[0])})", some))
        if report.hardware and report.hardware.whole_loop and (lost := report.hardware.whole_loop.lost_starts):
            some = lost[:_MOST_FAILURES_SHOWN]
            parts.append(self._button("Lost by the loop", f"{len(some)} that the law alone stabilises", some))
        return parts

    def _button(self, name: str, detail: str, starts: tuple[Point, ...]) -> QLayout:
        button = QPushButton(name)
        button.setAccessibleName(name)
        button.setMinimumWidth(button.fontMetrics().horizontalAdvance(Failure.INFEASIBLE.value) + 28)
        button.clicked.connect(partial(self._simulate, starts))
        layout = row(button, label(detail, wrap=True))
        layout.setStretch(1, 1)
        return layout

    def _simulate(self, starts: tuple[Point, ...], *_: object) -> None:
        self._explorer.launch([tuple(map(float, start)) for start in starts])


def _paragraph(text: str, role: str = "") -> QWidget:
    """No line ends between a number and its percent sign."""
    return label(text.replace(" %", "\N{NO-BREAK SPACE}%"), role, wrap=True)


def _remarks(report: Report) -> list[Part]:
    """Those on the hardware, and then the others. The table of the margins takes the place of their sentence."""
    count, parts = report.hardware.sentences if report.hardware else 0, list[Part]()
    remarks = [(text, index < count) for index, text in enumerate(report.remarks)]
    for table in diagnosis.loop_margins(report):
        sentence = next((text for text in report.remarks if text.startswith(table.title)), "")
        remarks = [each for each in remarks if each[0] != sentence]
        conditions = sentence.partition(":")[0].removeprefix(table.title).lstrip(", ")
        parts += [titled(table), *([_paragraph(f"{conditions.capitalize()}.", "muted")] if conditions else [])]
    for heading, is_wanted in (("On hardware", True), ("Remarks", False)):
        if texts := [text for text, is_on_hardware in remarks if is_on_hardware == is_wanted]:
            parts += [label(heading, "heading"), *map(_paragraph, texts)]
    return parts


def _table_caption(report: Report) -> str:
    from separatrix.engine.verification.report import counted_noun, percent

    required = f"; up to {percent(report.required)} passes" if report.required not in (None, report.goal) else ""
    return (
        f"The cost paid above the optimum, on {counted_noun(report.compared, 'start')}. "
        f"The goal for the 95th percentile is {percent(report.goal)}{required}."
    )


def _law_details(design: Design) -> str:
    from separatrix.engine.verification.report import percent

    report, law = design.report, diagnosis.law_in_words(design)
    law = f"{law[:1].upper()}{law[1:]}. It covers {percent(100 * report.coverage)} of the starts"
    if not has_target(design.scenario):
        return f"{law}."
    return (
        f"{law}, and misses the "
        f"Hamilton–Jacobi equation by {percent(100 * report.residual_median)} of its terms at the median and "
        f"{percent(100 * report.residual_worst)} at worst. {diagnosis.fit_caveat(design)}"
    ).rstrip()
