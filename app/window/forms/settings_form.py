"""The keys of [design]. An empty field is automatic, and shows what the last design chose."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING, get_args

from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QWidget

from separatrix.app.document.document import Document
from separatrix.app.document.model import is_sampled
from separatrix.app.document.tree import Tree, assign
from separatrix.app.document.values import Value
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.fields import LineField
from separatrix.app.window.widgets import STRETCH, Choice, add_heading, column, label, row, tip
from separatrix.controllers.laws import FORMS
from separatrix.engine.basics.settings import INTEGRATOR_NAMES, Integrator, Settings

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.manifold.local import LocalEvidence

GROUPS = {
    "Goal": {
        "accuracy": ("Accuracy (%)", "The goal: 95 % of the runs cost at most this much more than the optimum."),
        "time_budget": (
            "Time budget (s)",
            "For the whole design, verification included. The best law by then is kept.",
        ),
        "verification_starts": (
            "Verification runs",
            "How many runs verification compares with the optimum. It may simulate more.",
        ),
        "seed": ("Seed", "The same seed gives the same design."),
    },
    "Local manifold": {
        "scaling": ("Scaling", "The units in which the radius measures states."),
        "radius": ("Radius ρ", "Of the sphere about the target, on which the curves begin."),
        "iterations": ("Iterations k", "Of the successive approximation near the target."),
        "theorem_a": ("Theorem's a", "In the bound |exp(Bt)| ≤ a·exp(−bt)."),
        "theorem_b": ("Theorem's b", "In the bound |exp(Bt)| ≤ a·exp(−bt)."),
        "theorem_m": ("Theorem's M(L)", "Bounds the nonlinear terms: a number or a formula of L."),
    },
    "Curves": {
        "placement": ("Placement", "Aimed to cover the ranges, or from random points of the sphere as in the paper."),
        "integrator": ("Integrator", "The symplectic scheme that extends the curves."),
        "step": ("Step h", "The integrator's time step."),
        "horizon": ("Curve duration", "How far back in time a curve may go."),
        "curves": ("Number of curves", "How many curves to compute."),
        "hamiltonian_tolerance": ("Tolerance on |H|", "A curve is cut where its Hamiltonian drifts past this."),
        "retry_cut_curves": ("Retry cut curves", "Whether a cut curve from the sphere is tried again at order 6."),
    },
    "Law": {
        "law": ("Form", "The kind of law. Left automatic, the quickest kind that is good enough."),
        "basis": ("Basis", "Whether the degree bounds a whole term, or each state in it."),
        "degree": ("Degree", "Of the polynomial."),
        "samples": ("Samples per curve", "How many points of each curve the law is fitted to."),
        "pinned": ("Pinned to LQR", "Whether the law equals LQR to first order at the target."),
        "fewest_terms": ("Fewest terms", "Drop every term of the polynomial that the accuracy can do without."),
    },
}
_NOTE = "Whatever is left empty is chosen automatically. Only Goal matters, unless you study the method."
_CHOICES: dict[str, tuple[Value, ...]] = {
    "scaling": ("ranges", "none"),
    "placement": ("aimed", "sphere"),
    "integrator": get_args(Integrator),
    "law": tuple(FORMS),
    "basis": ("total", "tensor"),
    "retry_cut_curves": (True, False),
    "pinned": (True, False),
    "fewest_terms": (True, False),
}


class SettingsForm(QWidget):
    def __init__(self, document: Document, keys: Collection[str] | None = None) -> None:
        """With `keys`, only those, to stand beside a picture."""
        super().__init__()
        self.binder = Binder(document)
        self._editors: dict[str, LineField | Choice] = {}
        self._names: dict[str, QLabel] = {}
        self._scheme = label(role="muted", wrap=True)
        grid = QGridLayout()
        grid.setSpacing(3)
        grid.setColumnStretch(1, 1)
        for title, settings in GROUPS.items():
            if keys is None:
                add_heading(grid, title)
            for key, (name, meaning) in settings.items():
                if keys is None or key in keys:
                    self._add_setting(grid, key, label(name), meaning)
        if keys is None:
            reset = QPushButton("Make All Automatic")
            reset.clicked.connect(lambda: document.change(_clear))
            note = label(_NOTE, "muted", wrap=True)
            self.setLayout(column(note, grid, row(STRETCH, reset), STRETCH, margins=(10, 10, 8, 10)))
        else:
            self.setLayout(column(label("Settings", "heading"), grid, spacing=3))
        self.show_chosen(None)

    def refresh(self) -> None:
        """A sampled problem has the goal's settings only. Another that is given stays open, to be cleared."""
        document = self.binder.document
        self.binder.refresh()
        sampled = is_sampled(document.data)
        for key, editor in self._editors.items():
            applies = not sampled or key in GROUPS["Goal"] or document.get(("design", key)) is not None
            for widget in (self._names[key], editor):
                widget.setEnabled(applies or editor.hasFocus())

    def show_chosen(self, design: Design | None) -> None:
        if design is None:
            self.show_values(Settings(), Settings(), None)
            return
        found = design.diagnostics
        self.show_values(design.scenario.settings, design.settings, found.local)
        if "integrator" in self._editors and found.integrators:
            self._scheme.setText(f"The design's curves: {found.scheme}.")
            self._scheme.show()

    def show_values(self, given: Settings, used: Settings, local: LocalEvidence | None) -> None:
        """Those that were used without being given."""
        chosen = vars(used) | ({"theorem_a": local.a, "theorem_b": local.b, "theorem_m": local.m} if local else {})
        self._scheme.hide()
        for key, editor in self._editors.items():
            is_chosen = chosen[key] is not None and getattr(given, key) is None
            text = f"auto: {_words(chosen[key])}" if is_chosen else "automatic"
            if isinstance(editor, Choice):
                editor.setItemText(0, text)
            else:
                editor.setPlaceholderText(text)

    def _add_setting(self, grid: QGridLayout, key: str, name: QLabel, meaning: str) -> None:
        line = grid.rowCount()
        locate = partial(tuple, ("design", key))
        editor = self._choice(key) if key in _CHOICES else self.binder.field(LineField(), locate)
        for place, widget in enumerate((name, editor)):
            widget.setToolTip(tip(f"{meaning} In the file: {key}."))
            grid.addWidget(widget, line, place)
        self._editors[key], self._names[key] = editor, name
        if key == "integrator":  # another may have redone some of its curves
            grid.addWidget(self._scheme, line + 1, 0, 1, 2)

    def _choice(self, key: str) -> Choice:
        choice, values = Choice(key), (None, *_CHOICES[key])

        def present(value: Value) -> None:
            choice.setCurrentIndex(values.index(value) if value in values else 0)

        choice.setMinimumWidth(60)
        choice.addItems([_words(value) for value in values])
        choice.activated.connect(lambda index: self.binder.write(choice, ("design", key), values[index]))
        self.binder.bind(choice, lambda: ("design", key), present)
        return choice


def _words(value: Value) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else INTEGRATOR_NAMES.get(value, str(value))


def _clear(tree: Tree) -> None:
    assign(tree, ("design",), None)
