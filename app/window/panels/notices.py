"""What floats over the main plot: the state of the design, and the last warning."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QLabel, QWidget

from separatrix.app.window.explorer import Explorer
from separatrix.app.window.panels.plane_panel import doubt_about
from separatrix.app.window.panels.status import describe_designing
from separatrix.app.window.plots.legend import Legend
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import label, restyle

_MEANWHILE = "\nOnly the first run takes long. Meanwhile, a click runs the plant{}."


class Notices(QObject):
    def __init__(self, explorer: Explorer, ground: QWidget) -> None:
        super().__init__(explorer)
        self._explorer, session = explorer, explorer.session
        self._ground = ground
        self._legend: Legend | None = None
        self.state, self.warning = _notice(), _notice()
        self._hide_warning = Delay(self, 7000, self.warning.hide)
        explorer.warned.connect(self._warn)
        session.checked.connect(self.warning.hide)
        session.design_changed.connect(self.warning.hide)
        session.status_changed.connect(self._show_state)
        explorer.starts_changed.connect(self._show_state)
        self._is_slow, self._call_it_slow = False, Delay(self, 1500, self._note_slowness)
        explorer.focus_changed.connect(self._watch_the_run)

    def float_over(self, ground: QWidget, legend: Legend | None = None) -> None:
        """The state goes under the `legend`, or else to the foot, since the first time plot matters most."""
        self._ground.removeEventFilter(self)
        self._ground, self._legend = ground, legend
        ground.installEventFilter(self)
        for notice in (self.state, self.warning):
            is_shown = not notice.isHidden()
            notice.setParent(ground)
            notice.setVisible(is_shown)
        self._place()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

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
        if text != self.state.text():
            self.state.setText(text)
            restyle(self.state, "role", role)
            self.state.setVisible(bool(text))
            self._place()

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
        self._place()
        self._hide_warning.restart()

    def _place(self) -> None:
        left = 70  # clear of the vertical axis
        room = self._ground.width() - left - 20
        for notice in (self.state, self.warning):
            width = min(notice.fontMetrics().size(0, notice.text()).width() + 30, room - 10)
            notice.resize(width, notice.heightForWidth(width))
        foot = self._ground.height() - self.state.height() - 2
        top = round(self._legend.size().height()) + 16 if self._legend else foot
        self.state.move(left + (room - self.state.width()) // 2, top)
        self.warning.move(left + (room - self.warning.width()) // 2, self._ground.height() - self.warning.height() - 56)


def _notice() -> QLabel:
    notice = label(role="warning", wrap=True)
    notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
    notice.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
    notice.hide()
    return notice
