"""The Frequency page: the choice of plot, actuator and operating point, the plots, and below them the margins."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QButtonGroup, QSizePolicy, QStackedWidget, QToolButton, QWidget

from separatrix.app.exploration.experiments import describe
from separatrix.app.exploration.frequency import Loops, Request, analyse
from separatrix.app.exploration.loop_curve import RADIANS, UNITS, usual_unit
from separatrix.app.exploration.variants import DESIGNED
from separatrix.app.window import dialogs
from separatrix.app.window.design_page import DesignPage
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.forms.experiment_form import ExperimentChoice
from separatrix.app.window.frequency.setpoints import SetpointChooser
from separatrix.app.window.frequency.view import LAYOUTS, FrequencyView
from separatrix.app.window.panels.plane_panel import doubt_about
from separatrix.app.window.plots.chart import PICTURE_FORMATS
from separatrix.app.window.tables import MatrixTable
from separatrix.app.window.widgets import (
    STRETCH,
    Choice,
    ShortLabel,
    column,
    holder,
    label,
    menu_button,
    replace_content,
    row,
    scrolling,
    tip,
    tool_button,
)
from separatrix.app.window.worker import Ticket
from separatrix.engine.basics.errors import InputError

_ROWS_IN_SIGHT = (3, 6)  # of the table, at least and at most
_LEAST_FOR_NOTES = 220  # pixels
_HINT = "Point at a curve to read it. Scroll to zoom, drag to pan, and double-click to see it all again."


class FrequencyPage(DesignPage):
    """Nothing is worked out or drawn while it is hidden, so that it costs the start and a click nothing."""

    def __init__(self, explorer: Explorer) -> None:
        super().__init__(explorer)
        self.loops: Loops | None = None
        self.save_menu.addAction("Picture (.png, .svg, .pdf)…", self._save_picture)
        self.save_menu.addAction("Loop transfer L as A, B, C, D and Ts, for MATLAB (.mat)…", self._save_loop)
        self._asked: Request | None = None
        self._refusal = self._point = self._drawn_caption = ""
        self._usual_unit = RADIANS
        self._views: dict[str, FrequencyView] = {}

    @property
    def canvas(self) -> FrequencyView | None:
        return self._view if self.isVisible() and self._view.curves else None

    def zoom(self, factor: float) -> None:
        self._view.zoom(factor)

    def fit(self) -> None:
        self._view.fit()

    def showEvent(self, event: QShowEvent) -> None:
        if self.layout() is None:
            self._build()
        if self._asked is not None and self._asked.design is not self._session.design:
            self._show(None)  # the last design's plots must not pass for this one's
        self._ask()

    def _build(self) -> None:
        session, self._setpoints, self._stack = self._session, SetpointChooser(), QStackedWidget()
        self._notice, self._reading = label(role="warning", wrap=True), ShortLabel()
        self._instead = label(role="muted", wrap=True)
        self._instead.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._instead.setContentsMargins(60, 0, 60, 0)
        self._stack.addWidget(self._instead)
        self._table, self._remarks = column(), label(wrap=True)
        self._notes = scrolling(holder(column(self._remarks, label(_HINT, "muted", wrap=True), STRETCH, spacing=4)))
        self._notes.setMinimumWidth(_LEAST_FOR_NOTES)
        self._notes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        beside = row(self._table, self._notes, spacing=14)
        beside.setStretch(0, 100)  # the table takes what it needs first
        beside.setStretch(1, 1)
        self._below = holder(column(self._reading, beside, margins=(10, 4, 8, 6)))
        layout = column(self._bar(), self._setpoints, self._notice, self._stack, self._below, spacing=0)
        layout.setStretchFactor(self._stack, 1)
        self.setLayout(layout)
        session.opened.connect(self._forget_choice)
        self._explorer.experiments.chosen.connect(self._forget_choice)
        session.status_changed.connect(self._show_notice)
        for signal in (session.checked, session.design_changed, session.kept.changed, self._setpoints.changed):
            signal.connect(self._ask)

    def _bar(self) -> QWidget:
        self._layouts = QButtonGroup(self)
        for name in LAYOUTS:
            button = QToolButton()
            button.setText(name)
            button.setAccessibleName("All plots" if name == "All" else name)
            button.setCheckable(True)
            self._layouts.addButton(button)
        self._layouts.buttons()[0].setChecked(True)
        self._layouts.buttonClicked.connect(self._draw)
        self._actuator, self._unit = Choice("Actuator"), Choice("Unit of frequency")
        self._actuator.setToolTip(tip("The loop is opened here, and stays closed at the other actuators"))
        self._actuator.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self._actuator.setMaximumWidth(130)
        self._unit.addItems([each.name for each in UNITS])
        self._unit.setToolTip(tip("Nothing is converted: choose rad/time if the rates are not per second"))
        for choice in (self._actuator, self._unit):
            choice.activated.connect(self._draw)
        experiment = ExperimentChoice(self._explorer, "Experiment to linearise at")
        experiment.setToolTip(
            tip("The loop is linearised where this experiment's set-points, loads and parameters end")
        )
        self._save = menu_button("export", "Save", "The picture, or the loop for MATLAB", self.save_menu)
        parts = (
            *self._layouts.buttons(),
            STRETCH,
            label("Opened at", "muted"),
            self._actuator,
            label("Experiment", "muted"),
            experiment,
            self._unit,
            tool_button("fit", "Show the whole plots, at the experiment's own set-points", self._reset, "Reset"),
            self._save,
        )
        return holder(row(*parts, margins=(10, 3, 6, 3)))

    @property
    def _view(self) -> FrequencyView:
        name = next(button.text() for button in self._layouts.buttons() if button.isChecked())
        if name not in self._views:
            self._views[name] = view = FrequencyView(name)
            view.pointed.connect(lambda text: self._reading.setText(text or self._point))
            self._stack.addWidget(view)
        return self._views[name]

    def _forget_choice(self) -> None:
        self._setpoints.chosen.clear()
        self._ask()

    def _reset(self) -> None:
        self._forget_choice()
        self.fit()

    def _ask(self) -> None:
        if not self.isVisible():
            return
        before, design, request = self._asked, self._session.design, None
        if design is not None:
            self._setpoints.offer(design.scenario.setpoints)
            kept = tuple((each.variant, each.design) for each in self._session.kept.baselines_for(design))
            request = Request(
                design, kept, self._explorer.experiments.experiment, tuple(self._setpoints.chosen.items())
            )
        self._asked = request
        if request is None:
            self._show(None)
            self._worker.cancel()
            self._setpoints.hide()
        elif request != before:

            def job(ticket: Ticket) -> None:
                ticket.post(self._show, analyse(request, ticket.monitor))

            # While a slider moves, each plot is let through.
            is_stream = before is not None and replace(before, setpoints=request.setpoints) == request
            self._worker.submit(job, self._refuse, let_finish=is_stream)
        self._show_notice()

    def _refuse(self, error: InputError) -> None:
        self._show(None, f"The loop cannot be analysed. {error}")

    def _show(self, loops: Loops | None, refusal: str = "") -> None:
        self.loops, self._refusal = loops, refusal
        if loops is not None:
            self._setpoints.show_values(loops.main.setpoints)
            if list(loops.curves) != [self._actuator.itemText(index) for index in range(self._actuator.count())]:
                self._actuator.clear()
                self._actuator.addItems(list(loops.curves))
            if (unit := usual_unit(loops.request.design.scenario)) != self._usual_unit:
                self._usual_unit = unit
                self._unit.setCurrentIndex(UNITS.index(unit))
        self._draw()

    def _draw(self) -> None:
        loops, actuator, unit = self.loops, self._actuator.currentText(), UNITS[self._unit.currentIndex()]
        curves = loops.curves.get(actuator, []) if loops else []
        self._drawn_caption = caption = self._explorer.caption(DESIGNED)
        self._view.show_curves(curves, unit, caption)
        self._stack.setCurrentWidget(self._view if curves else self._instead)
        self._actuator.setEnabled(bool(loops and loops.curves))
        self._save.setEnabled(bool(curves))
        self._below.setVisible(bool(loops and loops.curves))
        if loops and loops.curves:
            table = MatrixTable(matrix := loops.table(actuator, unit, caption), whole=False)
            rows = min(max(len(matrix.rows), _ROWS_IN_SIGHT[0]), _ROWS_IN_SIGHT[1]) + 1.5
            table.setFixedHeight(height := round(rows * table.verticalHeader().defaultSectionSize()))
            table.setMaximumWidth(table.verticalHeader().sizeHint().width() + table.horizontalHeader().length() + 60)
            replace_content(self._table, table)
            self._notes.setFixedHeight(height)
            self._point = loops.point and f"Linearised at {loops.point}."
            self._reading.setText(self._point)
            self._remarks.setText("\n".join(loops.remarks))
            self._remarks.setVisible(bool(loops.remarks))
            conditions = describe(loops.request.experiment)
            said = [f"The loop opened at {actuator}.", self._point, conditions and f"With {conditions}."]
            self._view.notes = " ".join(filter(None, [*said, *loops.remarks]))
        self._show_notice()

    def _show_notice(self) -> None:
        if not self.isVisible():
            return
        session, loops, doubt = self._session, self.loops, doubt_about(self._session)
        if session.design is None:
            instead = self._why_no_design()
        else:
            instead = "\n\n".join(loops.remarks) if loops else self._refusal or "Linearising the loop…"
        self._instead.setText(instead)
        unstable = loops.main.remarks[0] if loops and loops.curves and not loops.main.is_stable else ""
        self._notice.setText(" ".join(filter(None, [doubt, unstable])))
        self._notice.setVisible(bool(self._notice.text()))
        if loops and self._explorer.caption(DESIGNED) != self._drawn_caption:
            self._draw()

    def _save_picture(self) -> None:
        self._save_as("Save the Plot", "frequency_response", PICTURE_FORMATS, self._view.save)

    def _save_loop(self) -> None:
        if self.loops is not None:
            self._save_as("Save the Loop", "loop", {".mat": "MATLAB data"}, self.loops.main.save_mat)

    def _save_as(self, title: str, ending: str, kinds: dict[str, str], write: Callable[[Path], None]) -> None:
        session = self._session
        name = f"{dialogs.file_stem(session.design.scenario.name if session.design else '')}_{ending}"
        folder = session.document.path.parent if session.document.path else Path.cwd()
        if path := dialogs.choose_to_save(self.window(), title, folder / name, kinds):
            try:
                write(path)
            except (OSError, InputError) as error:
                dialogs.tell(self.window(), f"Nothing was saved.\n\n{dialogs.explain(error)}")
            else:
                self._reading.setText(f"Wrote {path}.")
