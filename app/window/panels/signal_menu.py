"""The menu of the signals that are plotted against time. It remembers the choice for each scenario."""

from functools import partial
from typing import Any

from PySide6.QtGui import QAction, QMouseEvent
from PySide6.QtWidgets import QMenu, QWidget

from separatrix.app.exploration.quantities import Group
from separatrix.app.window.plots.time_plots import TimePlots
from separatrix.app.window.preferences import Preferences
from separatrix.app.window.session import Session

_ALL, _CURRENT = "signals by scenario", "signals"  # as the preferences spell them
_MOST_REMEMBERED = 100  # scenarios
_LONGEST_ENTRY = 60  # characters


class SignalMenu(QMenu):
    """Only what differs from the usual choice is kept, so that a state which is added later is plotted."""

    def __init__(self, session: Session, plots: TimePlots, baseline: QAction, parent: QWidget) -> None:
        super().__init__("Si&gnals", parent)
        self._session, self._plots, self._baseline = session, plots, baseline
        self._choices: dict[str, dict[str, bool]] = {}  # by the scenario's name
        self._name: str | None = None
        self._preferences: Preferences | None = None
        self.aboutToShow.connect(self._fill)
        session.opened.connect(self._leave)
        session.checked.connect(self._follow_plant)

    def remembered(self) -> dict[str, object]:
        """A project saves this too, so it tells of no other scenario."""
        return {_CURRENT: {} if self._name is None else {self._name: self._plots.chosen}}

    def restore(self, saved: Preferences) -> None:
        """The first are the user's own, and later ones a project's."""
        current = _choices_under(_CURRENT, saved)
        if self._preferences is None:
            self._preferences, self._choices = saved, _choices_under(_ALL, saved)
        self._choices |= current
        if self._name in current:
            self._choose(current[self._name])

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """It stays open while signals are ticked."""
        action = self.actionAt(event.position().toPoint())
        if action is not None and action.isCheckable():
            action.trigger()
        else:
            super().mouseReleaseEvent(event)

    def _leave(self) -> None:
        self._name, self._plots.chosen = None, {}

    def _follow_plant(self) -> None:
        """The choice follows a scenario that is renamed."""
        if (plant := self._session.plant) is not None:
            if self._name is None:
                self._plots.chosen = self._choices.get(plant.name, {})
            is_renamed, self._name = self._name not in (None, plant.name), plant.name
            if is_renamed and self._plots.chosen:
                self._remember()

    def _fill(self) -> None:
        self.removeAction(self._baseline)  # or clearing would destroy it, though it is the Layers menu's
        self.clear()
        offered = self._plots.offered()
        for group in Group:
            if members := [each for each in offered if each.group is group]:
                self.addSection(group.value)
            for each in members:
                text = each.caption if len(each.caption) <= _LONGEST_ENTRY else f"{each.caption[:_LONGEST_ENTRY]}…"
                action = self.addAction(text.replace("&", "&&"))
                action.setCheckable(True)
                action.setChecked(self._plots.shows(each))
                action.toggled.connect(partial(self._tick, each.name))
        self.addSeparator()
        self.addAction(self._baseline)
        self.addAction("Plot All", lambda: self._choose({each.name: True for each in offered}))
        self.addAction("Plot the Usual Signals", lambda: self._choose({}))

    def _tick(self, name: str, shown: bool) -> None:
        self._choose(self._plots.chosen | {name: shown})

    def _choose(self, chosen: dict[str, bool]) -> None:
        self._plots.chosen = chosen
        self._plots.redraw()
        self._remember()

    def _remember(self) -> None:
        if self._name is not None and self._preferences is not None:
            self._choices.pop(self._name, None)
            self._choices[self._name] = self._plots.chosen
            latest = [(name, chosen) for name, chosen in self._choices.items() if chosen][-_MOST_REMEMBERED:]
            self._preferences.update({_ALL: dict(latest)})


def _choices_under(key: str, saved: Preferences) -> dict[str, dict[str, bool]]:
    return {name: chosen for name, chosen in saved.get(key, dict[str, Any]()).items() if isinstance(chosen, dict)}
