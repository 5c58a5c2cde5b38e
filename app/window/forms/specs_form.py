"""The specs of each experiment, with what the design on show makes of them."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QMenu, QWidget

from separatrix.app.document import specs
from separatrix.app.document.tree import TUNE, Key, Tree
from separatrix.app.document.values import parse_required, parse_time
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.fields import LineField
from separatrix.app.window.forms.tune_form import TuneForm
from separatrix.app.window.specs import SpecCheck, Tuner
from separatrix.app.window.widgets import (
    STRETCH,
    ShortLabel,
    WrappingButton,
    capitalised,
    column,
    holder,
    label,
    menu_button,
    replace_content,
    restyle,
    row,
    tip,
    tool_button,
)
from separatrix.engine.basics.specs import FIGURES

if TYPE_CHECKING:
    from separatrix.engine.specs.checking import SpecResult

_INTRODUCTION = (
    "A spec bounds the overshoot, settling time, RMS error, peak input or a margin in one experiment. "
    "The bounds are drawn on its time plots, and Tune seeks the weights that meet them."
)
_OF_A_RUN = 1 / 3  # of the time that a run from the farthest start is given to settle to its last digits
_MEANINGS = {
    "overshoot": "How far it passes its set-point, in percent of the step",
    "settling_time": "From each step until it stays within 2 % of that step",
    "rms_error": "Of its distance from the set-point, over the whole run",
    "peak_input": "The largest absolute value in the run",
    "phase_margin": "In degrees, at the operating point where the experiment ends",
    "gain_margin": "In dB, up or down, at the operating point where the experiment ends",
}


class SpecsForm(QWidget):
    def __init__(self, explorer: Explorer, check: SpecCheck, tuner: Tuner) -> None:
        super().__init__()
        self._experiments, self._session, self._document = (
            explorer.experiments,
            explorer.session,
            explorer.session.document,
        )
        self.binder, self._content, self.tune = Binder(self._document), column(), TuneForm(self._document, tuner)
        self._check, self._tuner = check, tuner
        self._built_for: object = None
        self._results: dict[Key, tuple[QLabel, QLabel]] = {}  # the figure, and why it does not count
        self._fields: dict[Key, LineField] = {}
        self.verdict = label(wrap=True)
        self.setLayout(column(self._content, self.verdict, self.tune, STRETCH, margins=(10, 8, 8, 10), spacing=8))
        check.changed.connect(self._show_results)
        tuner.changed.connect(self._show_results)
        self._session.status_changed.connect(self._show_results)
        self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        """The bounds are drawn only under their own experiment."""
        stating = [key[1] for key in self._fields]
        if stating and self._experiments.name not in stating:
            self._experiments.choose(stating[0])

    def refresh(self) -> None:
        stated = {name: specs.spec_keys(self._document.data, name) for name in self._experiments.names}
        if self._built_for != stated:
            self._built_for, self.binder, self._results, self._fields = stated, Binder(self._document), {}, {}
            parts = [self._experiment(name, keys) for name, keys in stated.items()]
            if not any(stated.values()):
                step = WrappingButton("Add a step experiment")
                step.clicked.connect(self._add_step)
                parts = [label(_INTRODUCTION, "muted", wrap=True), *parts, step]
            replace_content(self._content, holder(column(*parts, spacing=8)))
        self.binder.refresh()
        self.tune.refresh()
        self._show_results()

    def _experiment(self, name: str, keys: list[Key]) -> QWidget:
        menu = QMenu(self)
        menu.aboutToShow.connect(partial(self._fill, menu, name))
        add = menu_button("add", "Spec", "Add a spec to this experiment", menu)
        add.setAccessibleName(f"Add a spec to {name}")
        menu.setParent(add, menu.windowFlags())
        grid = QGridLayout()
        grid.setSpacing(3)
        grid.setColumnStretch(0, 1)
        for place, key in enumerate(keys):
            for index, widget in enumerate(self._line(key)):
                grid.addWidget(widget, 2 * place, index)
            grid.addWidget(self._results[key][1], 2 * place + 1, 0, 1, 5)
        return holder(column(row(ShortLabel(f"Experiment “{name}”", "heading"), STRETCH, add), grid, spacing=2))

    def _line(self, key: Key) -> list[QWidget]:
        figure, parse = FIGURES[key[2]], parse_time if key[2] == "settling_time" else parse_required
        name = ShortLabel(", ".join([_title(key[2]), *(key[3:] or ["inputs"])]))
        field = self._fields[key] = self.binder.field(
            LineField(), lambda: key, lambda text: parse(text) or parse_required(text)
        )
        field.setFixedWidth(52)
        field.typed.connect(lambda: self._experiments.choose(key[1]))
        field.setToolTip(tip(_MEANINGS[key[2]]))
        result, _ = self._results[key] = label(), label("", "muted", wrap=True)
        result.setMinimumWidth(72)
        result.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        remove = tool_button(
            "cancel", "Remove this spec", lambda: self._document.change(partial(specs.remove_spec, key=key))
        )
        remove.setProperty("role", "small")
        remove.setAccessibleName(f"remove {'.'.join(key)}")
        return [name, label("≥" if figure.is_margin else "≤"), field, result, remove]

    def _fill(self, menu: QMenu, experiment: str) -> None:
        menu.clear()
        for figure in FIGURES:
            signals = menu.addMenu(_title(figure))
            for name in specs.signals_for(self._document.data, figure):
                signals.addAction(name, partial(self._add, ("experiments", experiment, figure, name)))

    def _add(self, key: Key) -> None:
        self._experiments.choose(key[1])
        if self._document.change(partial(specs.add_spec, key=key)) and (field := self._fields.get(key)):
            field.setFocus()
            field.selectAll()

    def _add_step(self) -> None:
        def edit(tree: Tree) -> None:
            names.append(specs.add_step(tree, signal.name, value, (signal.low, signal.high), duration))

        plant, design, names = self._session.plant, self._session.design, list[str]()
        duration = design.duration * (_OF_A_RUN if design.has_lqr else 1) if design else None
        if plant is not None:
            signal = plant.setpoints[0] if plant.setpoints else plant.states[0]
            value = plant.setpoints[0].value if plant.setpoints else plant.states[0].target
            if self._document.change(edit):
                self._experiments.choose(names[0])

    def _show_results(self) -> None:
        check, session = self._check, self._session
        for key, (figure, obstacle) in self._results.items():
            found = [each for each in check.report or () if each.spec.key[: len(key)] == key]
            worst = max(found, key=lambda each: each.miss, default=None)
            figure.setText(_mark_of(worst) + worst.shown if worst else "")
            restyle(figure, "role", "good" if worst and worst.is_met else "bad")
            obstacle.setText(f"{capitalised(worst.obstacle)}." if worst and worst.obstacle else "")
            obstacle.setVisible(bool(obstacle.text()))
        if check.report:
            text, role = check.report.verdict, "good" if check.report.passed else "bad"
            text += " The design is provisional." * session.provisional
        elif check.refusal:
            text, role = f"The specs could not be checked. {check.refusal}", "error"
        elif session.errors:
            text, role = "The specs are checked once the scenario has no errors.", "muted"
        else:
            text, role = "Checking…" if check.busy else "The specs are checked once this problem is designed.", "muted"
        self.verdict.setText(text)
        restyle(self.verdict, "role", role)
        self.verdict.setVisible(bool(self._results))
        self.tune.setVisible(bool(self._results or self._document.get(TUNE) or self._tuner.message or self._tuner.busy))


def _mark_of(result: SpecResult) -> str:
    return "✓ " if result.is_met else "✗ "


def _title(figure: str) -> str:
    return capitalised(FIGURES[figure].words)
