"""The parameters that Tune may change, its button, and what it found."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QGridLayout, QProgressBar, QPushButton, QWidget

from separatrix.app.document import specs
from separatrix.app.document.document import Document
from separatrix.app.document.tree import TUNE, names_in
from separatrix.app.document.values import show
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.specs import Tuner
from separatrix.app.window.widgets import (
    ShortLabel,
    capitalised,
    column,
    holder,
    label,
    replace_content,
    restyle,
    row,
    tip,
)

_HINT = "Tick what Tune may change. It tries values within each range until the specs are met."


class TuneForm(QWidget):
    def __init__(self, document: Document, tuner: Tuner) -> None:
        super().__init__()
        self._document, self._tuner = document, tuner
        self.binder, self._content = Binder(self._document), column()
        self._built_for: object = None
        self.button, self.take = QPushButton(), QPushButton("Use These Values")
        self.button.clicked.connect(lambda: self._tuner.cancel() if self._tuner.busy else self._tuner.start())
        self.take.setAccessibleName(self.take.text())
        self.take.clicked.connect(self._tuner.take)
        self.progress = QProgressBar(maximum=100, textVisible=False)
        self.progress.setAccessibleName("Progress of the tuning")
        self.outcome, self.remarks = label(wrap=True), label(wrap=True)
        self._hint = label(_HINT, "muted", wrap=True)
        bar = row(label("Tune", "heading"), holder(row(self.progress)), self.button, spacing=10)
        bar.setStretch(1, 1)
        self.setLayout(
            column(bar, self.outcome, self.remarks, self.take, self._hint, self._content, margins=(0, 6, 0, 0))
        )
        self._tuner.changed.connect(self._show_state)

    def refresh(self) -> None:
        data = self._document.data
        listed = specs.tunable_parameters(data), names_in(data, *TUNE), specs.unnamed_weights(data)
        if self._built_for != listed:
            self._built_for, self.binder = listed, Binder(self._document)
            replace_content(self._content, holder(self._grid(*listed)))
        self.binder.refresh()
        self._show_state()

    def _grid(self, parameters: list[str], marked: list[str], weights: list[specs.Weight]) -> QGridLayout:
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        grid.setColumnStretch(1, 1)
        for place, head in enumerate(("now", "from", "to")[: 3 if marked else 1], 2):
            grid.addWidget(label(head, "muted"), 0, place)
        grid.setColumnMinimumWidth(2, 56)
        own = [name for name in parameters if specs.is_a_weight(self._document.data, name)]
        lines = [self._parameter(name, name in marked) for name in own] + [self._weight(each) for each in weights]
        lines += [self._parameter(name, name in marked) for name in parameters if name not in own]
        for line, widgets in enumerate(lines, 1):
            for place, widget in enumerate(widgets):
                grid.addWidget(widget, line, place)
        return grid

    def _parameter(self, name: str, is_marked: bool) -> list[QWidget]:
        box, value = _box(name, is_marked), label()
        box.clicked.connect(lambda ticked: self._document.change(partial(specs.mark, name=name, is_marked=ticked)))
        self.binder.bind(value, lambda: ("parameters", name), lambda number: value.setText(show(number)), "value of")
        ends = self.binder.interval(lambda: (*TUNE, name), unbounded=False) if is_marked else []
        for field in ends:
            field.setFixedWidth(58)
        return [box, ShortLabel(name, "" if specs.is_a_weight(self._document.data, name) else "muted"), value, *ends]

    def _weight(self, weight: specs.Weight) -> list[QWidget]:
        box = _box(weight.caption, False)
        box.setToolTip(tip("Make this weight a parameter, and let Tune change it"))
        box.clicked.connect(lambda: self._document.change(partial(specs.mark_weight, weight=weight)))
        return [box, ShortLabel(weight.caption), label(show(weight.value))]

    def _show_state(self) -> None:
        tuner, found = self._tuner, self._tuner.found
        is_marked = bool(names_in(self._document.data, *TUNE))
        self.button.setText("Cancel" if tuner.busy else "Tune")
        self.button.setAccessibleName("Cancel tuning" if tuner.busy else "Tune")
        self.button.setEnabled(tuner.busy or is_marked)
        self._hint.setVisible(not is_marked)
        self.progress.setVisible(tuner.busy)
        if found and tuner.is_outdated:
            text, role = (
                f"The scenario was edited while Tune ran, so this may no longer be true: {found.verdict}",
                "caution",
            )
        elif found:
            text, role = found.verdict, "good" if found.passed else "bad"
        elif tuner.busy and tuner.progress:
            text, role = f"{capitalised(tuner.progress.detail)}…", ""
            self.progress.setValue(round(100 * tuner.progress.fraction))
        else:
            text, role = tuner.message, "caution"
        restyle(self.outcome, "role", role)
        for widget, words in ((self.outcome, text), (self.remarks, "\n\n".join(found.remarks if found else ()))):
            widget.setText(words)
            widget.setVisible(bool(words))
        self.take.setVisible(tuner.can_take)


def _box(name: str, is_ticked: bool) -> QCheckBox:
    box = QCheckBox()
    box.setChecked(is_ticked)
    box.setAccessibleName(f"Tune {name}")
    return box
