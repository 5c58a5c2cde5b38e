"""The verification report in plain words. Its worst runs can be clicked."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QPushButton, QWidget

from separatrix.app.document import fixes
from separatrix.app.document.document import Point
from separatrix.app.exploration import diagnosis
from separatrix.app.exploration.earlier import Start
from separatrix.app.exploration.failures import failures
from separatrix.app.exploration.plane import show_point
from separatrix.app.exploration.variants import DESIGNED, LQR
from separatrix.app.operating_point import describe_operating_point, has_target
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.tables import titled
from separatrix.app.window.widgets import (
    STRETCH,
    Part,
    WrappingButton,
    column,
    holder,
    label,
    replace_content,
    tip,
)
from separatrix.engine.basics.suggestions import Suggestion

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.specs.checking import SpecReport
    from separatrix.engine.verification.report import Report

_MOST_FAILURES_SHOWN = 25
_NARROWEST_BUTTON = 100  # pixels, so that two fit the narrowest panel
_CONTINUE = "Continue the design, for a better law"


def verdict_style(report: Report) -> tuple[str, str]:
    """The sign to put before the verdict, and the role of its label."""
    is_open = report.provisional or not report.tried
    return ("", "caution") if is_open else ("✓ ", "good") if report.passed else ("✗ ", "bad")


class ReportPanel(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer, self._opening, self._content = explorer, column(), column()
        self._specs: SpecReport | None = None
        self.stale = label("Stale: this report is of the problem as it was before your changes.", "warning", wrap=True)
        self.setLayout(column(self.stale, self._opening, self._content, STRETCH, margins=(12,) * 4, spacing=10))
        explorer.session.design_changed.connect(self._rebuild)
        explorer.session.status_changed.connect(self._mark_stale)
        self._rebuild()

    def show_specs(self, specs: SpecReport | None) -> None:
        self._specs, design = specs, self._explorer.session.design
        parts = _opening(design.report, specs) if design else [label("There is no design yet.", "muted", wrap=True)]
        replace_content(self._opening, holder(column(*parts, spacing=10)))

    def _mark_stale(self) -> None:
        session = self._explorer.session
        self.stale.setVisible(session.stale and session.design is not None)
        for button in self.findChildren(WrappingButton):
            button.setEnabled(session.can_continue if button.accessibleName() == _CONTINUE else not session.stale)

    def _rebuild(self) -> None:
        design = self._explorer.session.design
        self.show_specs(self._specs)
        replace_content(self._content, holder(column(*(self._details(design) if design else ()), spacing=10)))
        self._mark_stale()

    def _details(self, design: Design) -> list[Part]:
        """The report's sections, with buttons and tables in place of the sentences that they can stand for."""
        from separatrix.engine.verification.sections import GOING_ON, NO_PROOF, Heading, sections_of

        if not (report := design.report).tried:
            return [label("Press Design for a controller with evidence.", "muted", wrap=True)]
        texts = defaultdict(list, sections_of(report))
        failing = {state.sentence for state in report.initial_states if not state.works}
        margins, said_by_table = _margins(report)
        for heading in (Heading.HARDWARE, Heading.REMARKS):  # an older report does not tell the two apart
            texts[heading] = [text for text in texts[heading] if text not in said_by_table]
        shortfalls = (_without_the_buttons(text, report) for text in texts[Heading.NEXT] if text != GOING_ON)
        sections: dict[str, Sequence[Part]] = {
            Heading.NEXT: [
                *(_paragraph(text, "error") for text in shortfalls if text),
                *([self._continuing()] if report.worth_continuing else []),
                *map(self._suggestion, fixes.once_each(report.suggestions)),
            ],
            "Click to simulate": self._starts(design),
            Heading.REQUIRED: [_paragraph(text, "error" * (text in failing)) for text in texts[Heading.REQUIRED]],
            Heading.HARDWARE: [*map(_paragraph, texts[Heading.HARDWARE]), *margins],
            Heading.REMARKS: list(map(_paragraph, texts[Heading.REMARKS])),
            Heading.COSTS: _beside_lqr(report) if report.lqr else list(map(_paragraph, texts[Heading.COSTS])),
            Heading.EVIDENCE: list(map(_paragraph, [*texts[Heading.EVIDENCE], NO_PROOF])),
            "Operating point": [_paragraph(describe_operating_point(design.scenario))]
            if has_target(design.scenario)
            else [],
            Heading.METHOD: list(map(_paragraph, [_law_details(design), *texts[Heading.METHOD]])),
        }
        return [column(label(str(title), "heading"), *parts, spacing=5) for title, parts in sections.items() if parts]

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

    def _starts(self, design: Design) -> list[Part]:
        report = design.report
        point = partial(show_point, states=design.scenario.states)
        worst = {"Worst run": report.controller.worst_start, "LQR's worst run": report.lqr and report.lqr.worst_start}
        buttons = [self._button(name, f"From ({point(start)})", (start,)) for name, start in worst.items() if start]
        for failure, (listed, total) in failures(report).items():
            some = listed[:: math.ceil(len(listed) / _MOST_FAILURES_SHOWN)]
            detail = f"{len(some)} of the {total:,}" if total > 1 else f"From ({point(some[0])})"
            buttons.append(self._button(failure.value, detail, some))
        if report.hardware and report.hardware.whole_loop and (lost := report.hardware.whole_loop.lost_starts):
            some = lost[:_MOST_FAILURES_SHOWN]
            buttons.append(self._button("Estimator's failures", f"{len(some)} that work with exact states", some))
        grid = QGridLayout()
        grid.setSpacing(4)
        for place, button in enumerate(buttons):
            grid.addWidget(button, *divmod(place, 2))
        lacks_step = design.scenario.setpoints and not has_target(design.scenario)
        return [grid, *([_paragraph("These leave out the test's set-point step.", "muted")] if lacks_step else [])]

    def _button(self, name: str, detail: str, starts: tuple[Point, ...]) -> QWidget:
        button = QPushButton(name)
        button.setAccessibleName(name)
        button.setToolTip(tip(detail))
        button.setMinimumWidth(_NARROWEST_BUTTON)
        button.clicked.connect(partial(self._simulate, starts))
        return button

    def _simulate(self, starts: tuple[Point, ...], *_: object) -> None:
        self._explorer.launch([tuple(map(float, start)) for start in starts])


def _paragraph(text: str, role: str = "") -> QWidget:
    """No line ends between a number and its percent sign."""
    return label(text.replace(" %", "\N{NO-BREAK SPACE}%"), role, wrap=True)


def _opening(report: Report, specs: SpecReport | None) -> list[Part]:
    mark, role = verdict_style(report)
    (question, works), *others = (specs.opening_of(report) if specs else report.opening()).questions_and_answers()
    answers = [(question, _paragraph(mark + works, role)), *((asked, _paragraph(text)) for asked, text in others)]
    rule = QFrame(frameShape=QFrame.Shape.HLine)
    rule.setEnabled(False)  # which greys it
    judged = [_paragraph(each.sentence, "error" * (not each.is_met)) for each in specs or ()]
    stated = [column(label(specs.verdict, "heading"), *judged)] if specs else []
    return [*(column(label(asked, "heading"), answer, spacing=1) for asked, answer in answers), rule, *stated]


def _without_the_buttons(shortfall: str, report: Report) -> str:
    """Without its remedies, if a button offers each of them."""
    finding, _, remedies = shortfall.partition("Try ")
    offered = {suggestion.words for suggestion in report.suggestions}
    return finding.rstrip() if offered.issuperset(remedies.removesuffix(".").split(", or ")) else shortfall


def _margins(report: Report) -> tuple[list[Part], list[str]]:
    """Their table, and the sentences that it takes the place of."""
    parts, sentences = list[Part](), list[str]()
    for table in diagnosis.loop_margins(report):
        sentence = next((text for text in report.remarks if text.startswith(table.title)), "")
        sentences.append(sentence)
        conditions = sentence.partition(":")[0].removeprefix(table.title).lstrip(", ")
        parts += [titled(table), *([_paragraph(f"{conditions.capitalize()}.", "muted")] if conditions else [])]
    return parts, sentences


def _beside_lqr(report: Report) -> list[Part]:
    from separatrix.engine.verification.report import counted_noun

    if not (report.compared and report.lqr):
        return []
    grid = QGridLayout()
    grid.setVerticalSpacing(4)
    for line, name in enumerate(("Median", "95th percentile", "Worst"), 1):
        grid.addWidget(label(name, "muted"), line, 0)
    for place, (law, result) in enumerate(((DESIGNED, report.controller), (LQR, report.lqr)), 1):
        extra = [text.replace("under ", "< ").replace("unbounded", "fails") for text in report.excess_in_words(result)]
        for line, text in enumerate((law.name, *extra)):
            grid.addWidget(label(text, "muted" * (line == 0)), line, place, Qt.AlignmentFlag.AlignRight)
    return [grid, _paragraph(f"Above the optimum, in {counted_noun(report.compared, 'run')}.", "muted")]


def _law_details(design: Design) -> str:
    caveat = diagnosis.fit_caveat(design) if has_target(design.scenario) else ""
    return f"The law: {diagnosis.law_in_words(design)}. {caveat}".rstrip()
