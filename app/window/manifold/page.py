"""The Manifold page: the choice of axes, the picture, and beside it what is drawn and the curve pointed at."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QButtonGroup, QCheckBox, QFormLayout, QSpinBox, QToolButton, QWidget

from separatrix.app.document.document import Point
from separatrix.app.exploration.components import Components
from separatrix.app.exploration.manifold import Part, Picture, Request, draw
from separatrix.app.exploration.manifold_notes import facts, notes
from separatrix.app.exploration.plane import Plane
from separatrix.app.exploration.variants import DESIGNED
from separatrix.app.operating_point import NO_MANIFOLD
from separatrix.app.window.design_page import DesignPage
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.manifold.view import ManifoldView
from separatrix.app.window.panels.plane_panel import doubt_about
from separatrix.app.window.panels.slices import Sliders
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import (
    STRETCH,
    Choice,
    ShortLabel,
    column,
    holder,
    label,
    menu_button,
    restyle,
    row,
    scrolling,
    tool_button,
)
from separatrix.app.window.worker import Ticket

_LAYERS = {Part.CURVES: True, Part.LAW: True, Part.TANGENT: True, Part.LAW_ON_CURVES: False, Part.RUNS: True}
_USUAL_CURVES, _PROJECTED_CURVES = 200, 60  # the paper's number; with more than two states they cross, and fewer fit
_MOST_RUNS = 12
_ZOOMS = (1 / 8, 200.0)  # from beyond where curves are stopped, to within the local manifold
_SIDE_WIDTH = 250
_HINT = (
    "Point at a curve to read it, and click to run the law from there.\n\n"
    "Drag or use the arrow keys to turn or pan. Scroll to zoom."
)


class ManifoldPage(DesignPage):
    plane_changed = Signal()

    def __init__(self, explorer: Explorer) -> None:
        super().__init__(explorer)
        self.plane: Plane | None = None  # the slice on show
        self._components: Components | None = None
        self._slice: Plane | None = None  # keeps the fixed values while no slice is on show
        self._chosen: list[int] = []  # the components on the three axes; two axes are the first and the last
        self._asked: Request | None = None
        self._zoom, self._fitted = 1.0, object()
        self.view = ManifoldView()
        self._notice, self._notes = label(role="note", wrap=True), label(role="muted", wrap=True)
        self._notes.setContentsMargins(10, 2, 10, 6)
        plot = holder(column(self._notice, self.view, self._notes, spacing=0))
        self._beside = self._side()
        self.setLayout(column(self._bar(), Sliders(self), row(plot, self._beside, spacing=0), spacing=0))
        self.view.pointed.connect(self._read_out)
        self.view.clicked.connect(self._run_from)
        self.view.zoomed.connect(self._zoom_by)
        self.view.reset_asked.connect(self.fit)
        self._session.opened.connect(self._forget)
        self._session.status_changed.connect(self._show_notice)
        for signal in (
            self._session.checked,
            self._session.design_changed,
            explorer.focus_changed,
            explorer.run_sets_changed,
        ):
            signal.connect(self._ask)

    @property
    def canvas(self) -> ManifoldView | None:
        return self.view if self.isVisible() and self.view.drawn else None

    def showEvent(self, event: QShowEvent) -> None:
        if self._components is None or self._components.design is not self._session.design:
            self._show(None)
        self._ask()
        self.view.setFocus()

    def set_plane(self, plane: Plane | None) -> None:
        self._slice = plane
        self._ask()

    def zoom(self, factor: float) -> None:
        self.view.zoom(factor)

    def fit(self) -> None:
        self._zoom = 1.0
        self.view.fit()
        if self._asked is not None and self._asked.zoom != 1:
            self._fitted = None
            self._ask()

    def _bar(self) -> QWidget:
        self._flat, self._spatial, modes = QToolButton(), QToolButton(), QButtonGroup(self)
        for button, text in ((self._flat, "2D"), (self._spatial, "3D")):
            button.setText(text)
            button.setAccessibleName(text)
            button.setCheckable(True)
            modes.addButton(button)
        modes.buttonClicked.connect(self._choose)
        self._axes = [Choice(f"{name} axis of the manifold") for name in ("First", "Second", "Vertical")]
        for choice in self._axes:
            choice.setMinimumWidth(56)
            choice.setMaximumWidth(150)
            choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
            choice.activated.connect(self._choose)
        first, second, up = self._axes
        self._second = holder(row(label("and", "muted"), second))
        reset = tool_button("fit", "Show the ranges, from the first angle (Home)", self.fit, "Reset")
        save = menu_button("export", "Save", "The picture, or every point of the curves", self.save_menu)
        waiting = ShortLabel(role="muted")
        say_so = Delay(self, 400, lambda: waiting.setText("Drawing…" * self.busy))  # most pictures come sooner
        self._worker.busy_changed.connect(lambda: say_so.ensure() if self.busy else waiting.clear())
        parts = (
            self._flat,
            self._spatial,
            up,
            label("against", "muted"),
            first,
            self._second,
            STRETCH,
            waiting,
            reset,
            save,
        )
        self._controls = holder(row(*parts, margins=(10, 3, 6, 3)))
        return self._controls

    def _side(self) -> QWidget:
        self.layers = {part: QCheckBox(part.value) for part in _LAYERS}
        for part, box in self.layers.items():
            box.setChecked(_LAYERS[part])
            box.setAccessibleName(part.value)
            box.toggled.connect(self._ask)
        self._most = QSpinBox(minimum=1, maximum=5000, singleStep=25, value=_USUAL_CURVES, prefix="up to ")
        self._most.setAccessibleName("Most curves")
        self._most.setKeyboardTracking(False)
        self._most.valueChanged.connect(self._ask)
        self._heading, self._hint, self._facts = label(role="heading"), label(_HINT, "muted", wrap=True), QFormLayout()
        for each in (self._heading, self._hint):
            each.setContentsMargins(0, 10, 0, 0)
        self._facts.setVerticalSpacing(3)
        self._facts.setLabelAlignment(Qt.AlignmentFlag.AlignTop)
        curves, *others = self.layers.values()
        parts = (row(curves, self._most), *others, self._heading, self._facts, self._hint, STRETCH)
        side = scrolling(holder(column(*parts, margins=(12, 8, 10, 8))))
        side.setFixedWidth(_SIDE_WIDTH)
        return side

    def _forget(self) -> None:
        self._components = self._slice = self._fitted = None
        self._zoom = 1.0

    def _follow_design(self, components: Components) -> None:
        """A new design of the same plant is seen as the last one was."""
        before, n = self._components, components.n
        is_alike = before is not None and (before.n, before.value) == (n, components.value)
        chosen = (
            [choice.currentIndex() for choice in self._axes] if is_alike else [0, 1 if n > 1 else components.value, n]
        )
        for choice, index in zip(self._axes, chosen, strict=True):
            choice.clear()
            choice.addItems(components.captions)
            choice.setCurrentIndex(index)
        if not is_alike:
            (self._spatial if n > 1 else self._flat).setChecked(True)
            with QSignalBlocker(self._most):
                self._most.setValue(_USUAL_CURVES if n <= 2 else _PROJECTED_CURVES)
        self._components, self._chosen = components, chosen
        self._slice = Plane.of(components.design.scenario.states, self._slice)

    def _choose(self) -> None:
        """An axis that loses its component to another takes that one's."""
        chosen = [choice.currentIndex() for choice in self._axes]
        for choice, index, before in zip(self._axes, chosen, self._chosen, strict=True):
            if index == before and chosen.count(index) > 1:
                choice.setCurrentIndex(next(each for each in self._chosen if each not in chosen))
        self._chosen = [choice.currentIndex() for choice in self._axes]
        self._ask()

    def _zoom_by(self, factor: float) -> None:
        self._zoom = float(np.clip(self._zoom * factor, *_ZOOMS))
        self._ask()

    def _request(self) -> Request | None:
        if (design := self._session.design) is None or not self._session.has_target:
            return None
        if self._components is None or self._components.design is not design:
            self._worker.cancel()
            self._follow_design(Components(design))
        assert self._components is not None and self._slice is not None
        run_sets = self._explorer.run_sets(self._explorer.selection[-_MOST_RUNS:])
        is_spatial = self._spatial.isChecked()
        return Request(
            self._components,
            tuple(self._chosen if is_spatial else self._chosen[::2]),
            self._slice.fixed,
            frozenset(part for part, box in self.layers.items() if box.isChecked()),
            self._most.value(),
            self._zoom if is_spatial else 1.0,
            tuple(of.runs[DESIGNED] for of in run_sets if of.scenario is design.scenario and DESIGNED in of.runs),
        )

    def _ask(self) -> None:
        """Nothing is drawn while the page is hidden, so that it costs a click in the phase plane nothing."""
        if not self.isVisible():
            return
        before, request = self._asked, self._request()
        self._asked, self.plane = request, request.plane if request else None
        self._controls.setEnabled(request is not None)
        for part in (self._controls, self._beside):
            part.setVisible(self._session.has_target)
        self._second.setVisible(self._spatial.isChecked())
        self.plane_changed.emit()
        if request is None:
            self._worker.cancel()
            self._show(None)
        elif request != before:

            def job(ticket: Ticket) -> None:
                ticket.post(self._show, draw(request, ticket.monitor))

            if before is None or before.components is not request.components:
                self.view.point_at(None)
            # While a slider or the wheel moves, each picture is let through.
            is_stream = before is not None and replace(before, fixed=request.fixed, zoom=request.zoom) == request
            self._worker.submit(job, let_finish=is_stream)

    def _show(self, picture: Picture | None) -> None:
        self.view.show_picture(picture)
        self._notes.setText(" ".join(notes(picture)) if picture else "")
        self._notes.setVisible(bool(self._notes.text()))
        if picture is not None:
            request = picture.request
            states = request.components.design.scenario.states
            # Two axes have no box to crop to, so they follow what is ticked.
            framed = request.axes, states, request.shown if len(request.axes) == 2 else None
            if framed != self._fitted:
                self._fitted = framed
                self.view.fit()
        self._show_notice()
        self._read_out()

    def _show_notice(self) -> None:
        session = self._session
        text = doubt_about(session)
        self.view.notes = " ".join([*([f"{session.design_caption}."] if text else []), self._notes.text()]).strip()
        if not session.has_target:
            text = NO_MANIFOLD
        elif session.design is None:
            text = self._why_no_design()
        self._notice.setText(text)
        self._notice.setVisible(bool(text))
        restyle(self._notice, "role", "warning" if session.design and session.has_target else "note")

    def _read_out(self) -> None:
        picture, point = self.view.drawn, self.view.point
        told = list(facts(picture.request, *point).items()) if picture and point else []
        self._heading.setText(f"Curve {point[0]}" if point else "")
        self._hint.setVisible(picture is not None and not told)
        self._heading.setVisible(bool(told))
        while self._facts.rowCount():
            self._facts.removeRow(0)
        for name, text in told:
            self._facts.addRow(label(name[:14], "muted"), label(text, wrap=True))

    def _run_from(self, state: Point) -> None:
        self.layers[Part.RUNS].setChecked(True)
        self._explorer.launch([tuple(float(f"{each:.8g}") for each in state)])
