"""The phase plane with its controls, and the notices that float over it."""

import textwrap

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from separatrix.app.exploration.matrices import show_number
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.icons import icon
from separatrix.app.window.panels.experiment_bar import ExperimentBar
from separatrix.app.window.panels.layer_menu import BASELINE, LayerMenu
from separatrix.app.window.panels.slices import AxisChooser, Sliders
from separatrix.app.window.panels.status import describe_designing
from separatrix.app.window.plots.phase_plane import PhasePlane
from separatrix.app.window.session import Session
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import column, holder, label, menu_button, restyle, row, slider, tool_button

_MEANWHILE = "\nOnly the first run takes long. Meanwhile, a click runs the plant{}."
_LONGEST_ERROR = 160  # characters; the list under the form has it in full
_STEPS = 1000
_ONE_LINE = 620  # pixels that the bar needs to leave the time slider a useful length
_LEAST_WIDTH = 400  # with the bar on two lines


def doubt_about(session: Session) -> str:
    """Why the design on show is not the final one for this problem, if it is not."""
    if session.stale:
        if session.error is not None:
            error = textwrap.shorten(str(session.error), _LONGEST_ERROR, placeholder="…")
            return f"Stale: the problem has an error. {error}"
        under_way = session.designing or (session.automatic and session.busy)
        remedy = "Checking…" if session.checking else "Redesigning…" if under_way else "Press Design."
        return f"Stale: the problem has changed since this design. {remedy}"
    if session.provisional:
        sequel = "The design goes on." if session.designing else "Press Design or Continue for a verified one."
        return f"Provisional: the best law so far, not verified. {sequel}"
    return ""


class PlanePanel(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer, session = explorer, explorer.session
        self.plane = PhasePlane(explorer)
        self.layer_menu = LayerMenu(session, self)
        self.state_notice, self.warning = self._notice(), self._notice()
        self._hide_warning = Delay(self, 7000, self.warning.hide)
        self.play = QAction(
            icon("play"), "&Play", self, shortcut=QKeySequence("Space"), toolTip="Play or pause (Space)"
        )
        self.play.triggered.connect(explorer.playback.toggle)
        self.slider = slider("Time", _STEPS)
        self.play.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)  # elsewhere, Space presses buttons
        for widget in (self.plane, self.slider):
            widget.addAction(self.play)
        self.slider.valueChanged.connect(lambda position: explorer.playback.seek(position / _STEPS))
        self.clock = label(role="muted")
        self.clock.setMinimumWidth(self.fontMetrics().horizontalAdvance("t = 0.008888"))
        self.setLayout(column(self._bar(), ExperimentBar(explorer), Sliders(explorer), self.plane, spacing=0))
        self.setMinimumWidth(_LEAST_WIDTH)
        self.layer_menu.changed.connect(self._apply_layers)
        self.plane.installEventFilter(self)
        explorer.playback.moved.connect(self._show_time)
        explorer.warned.connect(self._warn)
        session.checked.connect(self.warning.hide)
        session.design_changed.connect(self.warning.hide)
        session.status_changed.connect(self._show_state)
        explorer.starts_changed.connect(self._show_state)
        self._is_slow, self._call_it_slow = False, Delay(self, 1500, self._note_slowness)
        explorer.focus_changed.connect(self._watch_the_run)
        self._show_time()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place_notices()
        return False

    def resizeEvent(self, event: QResizeEvent) -> None:
        place = (0, 1, 1, 1) if self.width() >= _ONE_LINE else (1, 0, 1, 3)
        if self._controls.getItemPosition(self._controls.indexOf(self._player)) != place:
            self._controls.addWidget(self._player, *place)

    def _bar(self) -> QWidget:
        play = tool_button("play", "Play or pause")
        play.setDefaultAction(self.play)
        layers = menu_button("layers", "Layers", "Choose what is drawn behind the trajectories", self.layer_menu)
        fit = tool_button("fit", "Show the ranges, the starts and their runs", self.plane.fit, "Fit")
        self._player, self._controls = holder(row(play, self.slider, self.clock)), QGridLayout()
        self._controls.setContentsMargins(10, 3, 6, 3)
        self._controls.setVerticalSpacing(0)
        self._controls.setColumnStretch(1, 1)
        self._controls.addWidget(AxisChooser(self._explorer), 0, 0)
        self._controls.addWidget(self._player, 1, 0, 1, 3)
        self._controls.addLayout(row(layers, fit), 0, 2)
        return holder(self._controls)

    def _notice(self) -> QLabel:
        notice = label(role="warning", wrap=True)
        notice.setParent(self.plane)
        notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        notice.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        notice.hide()
        return notice

    def _apply_layers(self) -> None:
        self.plane.trajectories.show_baseline = BASELINE in self.layer_menu.chosen()
        self.plane.trajectories.redraw()
        self.plane.backdrop.choose(self.layer_menu.layers, self.layer_menu.shown_input)

    def _show_time(self) -> None:
        playback = self._explorer.playback
        self.slider.blockSignals(True)
        self.slider.setValue(round(playback.share * _STEPS))
        self.slider.blockSignals(False)
        self.slider.setEnabled(playback.duration > 0)
        self.clock.setText(f"t = {show_number(playback.share * playback.duration)}")
        if self.play.text() != (text := "&Pause" if playback.playing else "&Play"):
            self.play.setText(text)
            self.play.setIcon(icon("pause" if playback.playing else "play"))

    def _awaits_run(self) -> bool:
        return bool(self._explorer.selection) and self._explorer.current is None and self._explorer.simulator.busy

    def _watch_the_run(self) -> None:
        if self._awaits_run():
            self._call_it_slow.ensure()
        elif self._is_slow:
            self._note_slowness()

    def _note_slowness(self) -> None:
        self._is_slow = self._awaits_run()
        self._show_state()

    def _show_state(self) -> None:
        text, role = self._state()
        if text != self.state_notice.text():
            self.state_notice.setText(text)
            restyle(self.state_notice, "role", role)
            self.state_notice.setVisible(bool(text))
            self._place_notices()

    def _state(self) -> tuple[str, str]:
        session = self._explorer.session
        if session.design is None:
            if session.error is not None:
                shown = "This is the plant by itself." if session.plant_is_current else "This is the plant as it was."
                return f"There is no design yet: the problem has an error. {shown * bool(session.plant)}", "warning"
            if session.designing:
                meanwhile = _MEANWHILE.format(" and LQR" * session.has_target)
                return describe_designing(session) + meanwhile * session.compiling, "note"
            return "Loading…" if session.busy else "There is no design yet. Press Design.", "note"
        if doubt := doubt_about(session):
            return doubt, "warning"
        if self._is_slow:
            return "Simulating… A long run with many samples takes a while, as does the first of its kind.", "note"
        return "" if self._explorer.starts else "Click anywhere to simulate from there.", "note"

    def _warn(self, text: str) -> None:
        self.warning.setText(text)
        self.warning.setVisible(bool(text))
        self._place_notices()
        self._hide_warning.restart()

    def _place_notices(self) -> None:
        left = 70  # clear of the vertical axis
        room = self.plane.width() - left - 20
        for notice in (self.state_notice, self.warning):
            width = min(notice.fontMetrics().size(0, notice.text()).width() + 30, room - 10)
            notice.resize(width, notice.heightForWidth(width))
        top = round(self.plane.chart.key.maximumHeight()) + 16
        self.state_notice.move(left + (room - self.state_notice.width()) // 2, top)
        self.warning.move(left + (room - self.warning.width()) // 2, self.plane.height() - self.warning.height() - 56)
