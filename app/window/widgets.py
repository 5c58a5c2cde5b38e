"""Small pieces that many panels use. Every text is plain, so that a name such as <b> stays a name."""

import html
from collections.abc import Callable

from PySide6.QtCore import QCoreApplication, QEvent, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from separatrix.app.window.icons import icon

STRETCH = None
Part = QWidget | QLayout | None


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    if wrap:
        widget.setMinimumWidth(40)
    return widget


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the names in it as they are."""
    return text[:1].upper() + text[1:]


def tip(text: str) -> str:
    """A tooltip guesses whether its text is markup. This makes it markup that shows the text, wrapped."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.update()


def tool_button(name: str, purpose: str, action: Callable[[], object] | None = None, text: str = "") -> QToolButton:
    button = QToolButton()
    button.setIcon(icon(name, "text" if text else "muted"))
    button.setIconSize(QSize(16, 16))
    button.setText(text)
    button.setToolTip(tip(purpose))
    button.setAccessibleName(text or purpose)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if text:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    if action is not None:
        button.clicked.connect(lambda: action())
    return button


def menu_button(name: str, text: str, purpose: str, menu: QMenu) -> QToolButton:
    button = tool_button(name, purpose, text=text)
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return button


def slider(name: str, steps: int) -> QSlider:
    widget = _Slider(Qt.Orientation.Horizontal)
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    widget.setAccessibleName(name)
    widget.setMaximum(steps)
    widget.setSingleStep(steps // 100)
    widget.setPageStep(steps // 10)
    return widget


def row(*parts: Part, margins: tuple[int, int, int, int] = (0, 0, 0, 0), spacing: int = 6) -> QBoxLayout:
    return _fill(QHBoxLayout(), parts, margins, spacing)


def column(*parts: Part, margins: tuple[int, int, int, int] = (0, 0, 0, 0), spacing: int = 6) -> QBoxLayout:
    return _fill(QVBoxLayout(), parts, margins, spacing)


def add_heading(grid: QGridLayout, title: str) -> None:
    heading = label(title, "heading")
    heading.setContentsMargins(0, 7, 0, 0)
    grid.addWidget(heading, grid.rowCount(), 0, 1, 2)


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


def at_most_lines(grid: QGridLayout, lines: int) -> QWidget:
    """It scrolls if it has more."""
    content = holder(grid)
    if grid.rowCount() <= lines:
        return content
    height = content.sizeHint().height() / grid.rowCount() * (lines + 0.5)  # half a line shows that there is more
    area = scrolling(content)
    area.setFixedHeight(round(height))
    return area


def splitter(name: str, orientation: Qt.Orientation, sizes: dict[QWidget, int], growing: QWidget) -> QSplitter:
    """The name is the one under which its layout is remembered."""
    widget = QSplitter(orientation, handleWidth=1, childrenCollapsible=False)
    widget.setObjectName(name)
    for index, part in enumerate(sizes):
        widget.addWidget(part)
        widget.setStretchFactor(index, int(part is growing))
    widget.setSizes(list(sizes.values()))
    return widget


def replace_content(layout: QLayout, content: QWidget) -> None:
    """Make `content` the layout's only widget."""
    while (item := layout.takeAt(0)) is not None:
        if (old := item.widget()) is not None:
            old.hide()
            old.deleteLater()
    layout.addWidget(content)


def destroy(widget: QWidget) -> None:
    """Delete it now. Plots that are left to Python's shutdown crash it."""
    widget.deleteLater()
    QCoreApplication.sendPostedEvents(widget, QEvent.Type.DeferredDelete)


class ShortLabel(QLabel):
    """One line that ends in an ellipsis rather than widening the window."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setText(text)

    def setText(self, text: str) -> None:
        super().setText(" ".join(text.split()))
        self.setToolTip(tip(text))

    def minimumSizeHint(self) -> QSize:
        hint = super().minimumSizeHint()
        return QSize(min(hint.width(), 40), hint.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        metrics, shown = self.fontMetrics(), self.text()
        if metrics.horizontalAdvance(shown) > (room := self.contentsRect()).width():
            shown = metrics.elidedText(shown, Qt.TextElideMode.ElideRight, room.width())
        with QPainter(self) as painter:
            painter.drawText(room, self.alignment(), shown)


class WrappingButton(QPushButton):
    """For a sentence, which takes as many lines as it needs."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.setAccessibleName(text)
        self.setLayout(column(label(text, "action", wrap=True), margins=(8, 4, 8, 4)))
        policy = QSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def minimumSizeHint(self) -> QSize:
        return QSize(40, super().minimumSizeHint().height())


class _Slider(QSlider):
    """Scrolling past it does not move it, unless it has the focus."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class Choice(QComboBox):
    """A drop-down list that scrolling past it does not change."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def _fill(layout: QBoxLayout, parts: tuple[Part, ...], margins: tuple[int, int, int, int], spacing: int) -> QBoxLayout:
    layout.setContentsMargins(*margins)
    layout.setSpacing(spacing)
    for part in parts:
        if part is STRETCH:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout
