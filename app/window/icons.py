"""Line icons on a 24-unit square, painted in the theme's colours of the moment."""

from functools import cache

from PySide6.QtCore import QRect, QRectF, QSize, Qt
from PySide6.QtGui import QIcon, QIconEngine, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from separatrix.app.window.theme import THEME

_PATHS = {
    "add": "M12 6v12M6 12h12",
    "automatic": "M20 11a8 8 0 00-14.5-3.5M5 4v4h4M4 13a8 8 0 0014.5 3.5M19 20v-4h-4",
    "cancel": "M7 7l10 10M17 7L7 17",
    "dashes": "M2 11h4v2H2zM10 11h4v2h-4zM18 11h4v2h-4z",
    "delete": "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13M10 11v5M14 11v5",
    "design": "M3 20C3 8 8 4 14 4c5 0 7 4 7 7 0 4-3 6-6 6s-5-2-5-4.5S12 9 14 9s2.5 1.5 1.5 3",
    "diagnostics": "M4 4v16h16M8 16v-4M13 16V7M18 16v-6",
    "dot": "M12 9a3 3 0 100 6 3 3 0 000-6",
    "experiment": "M3 17h8V7h10",
    "explore": "M3 12h18M12 3v18M5 5c0 9 6 14 14 13",
    "export": "M12 15V3M8 7l4-4 4 4M5 12v8h14v-8",
    "fit": "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
    "frequency": "M3 8h7c2 0 2-3 3.5-3S16 12 21 19M3 20h12",
    "gallery": "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z",
    "grid": "".join(f"M{x} {y}h1v1h-1z" for x in (4.5, 11.5, 18.5) for y in (4.5, 11.5, 18.5)),
    "keep": "M7 4h10v17l-5-4-5 4z",
    "layers": "M12 4l9 5-9 5-9-5zM3 14.5l9 5 9-5",
    "manifold": "M2 15c4-1 6-6 9-11 3 3 7 5 11 5-3 4-5 9-9 11-3-3-7-5-11-5M7 10.5c3 1 7 3 10.5 5",
    "new": "M6 3h8l5 5v13H6zM14 3v5h5",
    "open": "M3 19V5h6l2 3h8v3M3 19l3-8h16l-3 8z",
    "pause": "M8 5v14M16 5v14",
    "play": "M7 5l12 7-12 7z",
    "recipe": "M6 3h13v18H6zM9.5 8h6M9.5 12h6M9.5 16h3",
    "redo": "M15 5l5 5-5 5M20 10H9a5 5 0 000 10h3",
    "required": "M12 5l7 7-7 7-7-7z",
    "save": "M4 4h13l3 3v13H4zM8 4v5h7V4M8 20v-7h8v7",
    "signals": "M3 7c3-5 5 5 9 0s6 3 9 0M3 19h5v-6h7v6h6",
    "time": "M3 4v16h18M6 17c2 0 2-11 5-11s2 5 4.5 5S18 9 21 9",
    "tune": "M4 7h16M4 17h16M9 4v6M16 14v6",
    "undo": "M9 5l-5 5 5 5M4 10h11a5 5 0 010 10h-3",
    "warning": "M12 4l9 16H3zM12 10v4M12 17v.2",
}


class _Engine(QIconEngine):
    def __init__(self, name: str, role: str) -> None:
        super().__init__()
        self._name, self._role = name, role

    def paint(self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State) -> None:
        colour = THEME.colour("faint" if mode == QIcon.Mode.Disabled else self._role).name()
        _renderer(self._name, colour).render(painter, QRectF(rect))

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        pixmap = QPixmap(size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            self.paint(painter, pixmap.rect(), mode, state)
        return pixmap

    def clone(self) -> QIconEngine:
        return _Engine(self._name, self._role)


@cache
def icon(name: str, role: str = "text") -> QIcon:
    return QIcon(_Engine(name, role))


@cache
def _renderer(name: str, colour: str) -> QSvgRenderer:
    style = f'fill="none" stroke="{colour}" stroke-width="1.8" stroke-linecap="round" stroke-linejoin="round"'
    return QSvgRenderer(f'<svg viewBox="0 0 24 24"><path {style} d="{_PATHS[name]}"/></svg>'.encode())
