"""Step 2: the iterates from one ξ, and their errors beside Theorem 3.1's bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.document.starts import parse_start
from separatrix.app.exploration import diagnosis
from separatrix.app.exploration.plane import show_point
from separatrix.app.window.diagnostics.step import Axes, Step
from separatrix.app.window.forms.fields import LineField
from separatrix.app.window.forms.settings_form import GROUPS, SettingsForm
from separatrix.app.window.plots.chart import Canvas, Chart
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.sketch import Figure
from separatrix.app.window.plots.strokes import Mark, Stroke
from separatrix.app.window.session import Session
from separatrix.app.window.tables import MatrixTable, titled
from separatrix.app.window.widgets import (
    STRETCH,
    Part,
    WrappingButton,
    column,
    holder,
    label,
    replace_content,
    row,
    tip,
    tool_button,
)
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import Settings

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.study.iterates import IterationStudy

_INTRODUCTION = (
    "In the coordinates (x, y) = T⁻¹(state − target, costate), the iterates tend to a curve of the stable manifold. "
    "From x<sub>0</sub> = e<sup>Bt</sup>ξ and y<sub>0</sub> = 0,<br><big>"
    "x<sub>k+1</sub>(t) = e<sup>Bt</sup>ξ + ∫<sub>0</sub><sup>t</sup> e<sup>B(t−s)</sup> "
    "n<sub>s</sub>(x<sub>k</sub>, y<sub>k</sub>) ds, &nbsp; &nbsp; "
    "y<sub>k+1</sub>(t) = −∫<sub>t</sub><sup>∞</sup> e<sup>−B′(t−s)</sup> "
    "n<sub>u</sub>(x<sub>k</sub>, y<sub>k</sub>) ds.</big>"
)
_XI_HELP = "A number or a formula for each state, as an offset from the target. It changes only this picture."
_ITERATES = [Stroke(role, width) for role, width in (("purple", 1.8), ("orange", 2.6), ("green", 2.0), ("blue", 1.4))]
_LIMIT = Stroke("text", 1.2, (4, 4))
_ERRORS: dict[Mark, str] = {
    Mark("dot", "blue"): "Error of x",
    Mark("square", "green", 3.5): "Error of y",
    Mark("triangle", "vermilion", 3.5): "Theorem 3.1's bound",
    Mark("diamond", "orange", 3.5): "|H| at t = 0",
}
_TABLE_HEIGHT = 156  # pixels, for k = 0 … 5


class IterationStep(Step["Scenario", "IterationStudy"]):
    def __init__(self, session: Session) -> None:
        self._study: IterationStudy | None = None
        self._settings, self._table = SettingsForm(session.document, GROUPS["Local manifold"]), column()
        self._axes, self._xi, canvas = Axes("the iterates"), LineField(own_history=True), Canvas("Iterates from ξ")
        self._xi.setAccessibleName("ξ")
        self._xi.setToolTip(tip(_XI_HELP))
        self.paths = canvas.add_chart(Chart("t", "y"))
        self.errors = canvas.add_chart(Chart("iteration k", "size", logarithmic=True), 0, 1)
        self.errors.getAxis("bottom").whole = True
        bar = row(self._axes, STRETCH, tool_button("fit", "Show all of both plots", self._plot))
        picture = holder(column(bar, canvas, self._table))
        super().__init__(session, _INTRODUCTION, self._settings, picture, row(label("Draw from ξ ="), self._xi))
        self._xi.typed.connect(self.ask_again)
        self._axes.chosen.connect(self._plot)

    def forget(self) -> None:
        super().forget()
        self._xi.clear()
        self._settings.show_chosen(None)

    def source(self) -> Scenario | None:
        return self.session.current_scenario

    def work(self, source: Scenario) -> Callable[[Monitor], IterationStudy]:
        def job(monitor: Monitor) -> IterationStudy:
            from separatrix.engine.study.iterates import study_iteration

            try:
                xi = np.array(parse_start(typed, source)) if typed.strip() else None
            except InputError as error:
                raise InputError(f"ξ: {error.reason.replace('An initial condition', 'It')}") from None
            return study_iteration(source, xi, monitor)

        typed = self._xi.text()
        return job

    def draw(self, source: Scenario, result: IterationStudy) -> Sequence[Part]:
        self._study, local = result, result.local
        used = Settings(scaling=local.scaling, radius=local.radius, iterations=local.iterations)
        self._settings.show_values(source.settings, used, local.evidence())
        self._xi.setPlaceholderText("on the diagonal" if self._xi.text() else show_point(result.xi))
        self._captions = diagnosis.component_names(source)
        self._axes.offer(self._captions, *diagnosis.telling_components(result))
        table = MatrixTable(diagnosis.iterates(result), whole=False)
        table.setFixedHeight(_TABLE_HEIGHT)
        replace_content(self._table, table)
        self._plot()
        notes = [
            label(text, "warning" if warns else "muted", wrap=True) for text, warns in diagnosis.iteration_notes(result)
        ]
        shrink = WrappingButton("Shrink ξ to the theorem's radius")
        shrink.clicked.connect(lambda: self._take(show_point(result.xi_with_a_bound)))
        offers = [shrink] if result.iterates[0].bound is None else []
        return [*notes, *offers, *map(titled, diagnosis.iteration_facts(result, source))]

    def _take(self, xi: str) -> None:
        self._xi.show_text(xi)
        self.ask_again()

    def _plot(self) -> None:
        assert self._study is not None
        study, axes = self._study, list(self._axes.indices)
        drawn = [(each, stroke, f"k = {each.k}") for each, stroke in zip(study.iterates, _ITERATES, strict=False)]
        drawn += [(study.limit, _LIMIT, "Limit")] if study.limit else []
        lines = [(diagnosis.components(study, each)[:, axes], pen) for each, pen, _ in drawn]
        self.paths.set_captions(*(self._captions[index] for index in axes))
        for side, index in zip(("bottom", "left"), axes, strict=True):
            self.paths.getAxis(side).powers_of_ten = index >= len(self._captions) - 2
        self.paths.show_figures([*lines, *((line[:1], Mark("dot", pen.role, 3)) for line, pen in lines)])
        self.paths.key.set_entries([(pen, name) for _, pen, name in drawn])
        figures, legend = list[Figure](), list[Entry]()
        for points, (mark, name) in zip(diagnosis.convergence(study), _ERRORS.items(), strict=True):
            if np.isfinite(points[:, 1]).any():
                figures += [(points, Stroke(mark.role, 1.2)), (points, mark)]
                legend.append((mark, name))
        self.errors.show_figures(figures)
        self.errors.key.set_entries(legend or [(None, "Every iterate is exact.")])
