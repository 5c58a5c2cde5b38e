"""Light and dark colours. Data is drawn in Okabe and Ito's palette, which colour-blind users can tell apart."""

from string import Template

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

CHOICES = ("System", "Light", "Dark")

# Each role's colour on a light and on a dark ground.
_ROLES = {
    "window": ("#f3f4f6", "#23262b"),
    "base": ("#ffffff", "#17191d"),
    "raised": ("#fbfbfc", "#30343b"),
    "grid": ("#eceef1", "#262a30"),
    "hover": ("#e4e7ec", "#3a3f47"),
    "border": ("#cfd4dc", "#434852"),
    "text": ("#1c2128", "#e6e8eb"),
    "muted": ("#5d6673", "#9ba3af"),
    "faint": ("#7f8894", "#838c99"),
    "accent": ("#0068a8", "#56b4e9"),
    "on_accent": ("#ffffff", "#0d1b26"),
    "selected": ("#d6e9f8", "#24455c"),
    "good": ("#007a59", "#3ccfa5"),
    "warning": ("#8a5300", "#f2c063"),
    "warning_ground": ("#fff3d6", "#43361a"),
    "error": ("#b93c00", "#ff9466"),
    "error_ground": ("#fdece3", "#42271c"),
    "blue": ("#0072b2", "#56b4e9"),
    "orange": ("#dd8f00", "#e69f00"),
    "green": ("#009e73", "#1fc496"),
    "vermilion": ("#d55e00", "#f0752a"),
    "red": ("#d0202a", "#ff6b6b"),  # only where the paper has it, and always dashed
    "purple": ("#c0609a", "#dd93bd"),
    "sky": ("#56b4e9", "#3584c4"),
}

_STYLE = Template("""
QDialogButtonBox { dialogbuttonbox-buttons-have-icons: 0; }
QDialogButtonBox QPushButton { min-width: 56px; }
QToolTip { color: $text; background: $raised; border: 1px solid $border; padding: 4px; }
QMenuBar { background: $window; border: none; }
QToolBar { background: $window; border: none; border-bottom: 1px solid $border; padding: 3px 6px; spacing: 3px; }
QToolBar::separator { background: $border; width: 1px; margin: 5px 6px; }
QToolButton { border: 1px solid transparent; border-radius: 4px; padding: 3px 5px; }
QToolButton:hover, QToolButton:focus { background: $hover; }
QToolButton:checked, QToolButton:pressed { background: $selected; }
QToolButton::menu-indicator { image: none; width: 0; }
QToolButton[role="segment"] { border-color: $border; border-radius: 0; }
QToolButton[role="small"] { padding: 1px; }
QPushButton { background: $raised; border: 1px solid $border; border-radius: 4px; padding: 4px 12px; }
QPushButton:hover { background: $hover; }
QPushButton:focus { border-color: $accent; }
QPushButton[role="small"] { padding: 1px 10px; }
QPushButton:default, QToolButton[role="primary"] { background: $accent; color: $on_accent; border-color: $accent; }
QToolButton[role="primary"] { font-weight: 600; padding: 3px 10px; }
QLineEdit, QTextEdit[role="field"] { background: $base; border: 1px solid $border; border-radius: 4px; }
QLineEdit { padding: 2px 1px; }
QLineEdit, QTextEdit { placeholder-text-color: $faint; }
QLineEdit:focus, QTextEdit[role="field"]:focus { border-color: $accent; }
QLineEdit:disabled { background: $window; }
QLineEdit[invalid="true"], QTextEdit[role="field"][invalid="true"] { border-color: $error; background: $error_ground; }
QCheckBox::indicator:unchecked { background: $base; border: 1px solid $faint; border-radius: 2px; }
QLabel[role="heading"] { font-weight: 600; }
QLabel[role="title"] { font-weight: 600; font-size: 14pt; }
QLabel[role="band"] { background: $hover; border-radius: 3px; }
QLabel[role="muted"] { color: $muted; }
QLabel[role="good"] { color: $good; font-weight: 600; }
QLabel[role="bad"] { color: $error; font-weight: 600; }
QLabel[role="caution"] { color: $warning; font-weight: 600; }
QLabel[role="error"] { color: $error; background: $error_ground; border-radius: 4px; padding: 4px 6px; }
QLabel[role="floating"] { color: $error; background: $base; border: 1px solid $error; padding: 3px 5px; }
QLabel[role="action"] { color: $accent; font-weight: 600; }
QLabel[role="warning"] { color: $warning; background: $warning_ground; border-radius: 4px; padding: 4px 6px; }
QLabel[role="note"]:disabled { color: $muted; }
QLabel[role="note"] { color: $text; background: $hover; border-radius: 4px; padding: 4px 6px; }
QTabWidget::pane { border: none; border-top: 1px solid $border; top: -1px; }
QTabBar::tab { color: $muted; background: none; padding: 8px 9px 7px; border-bottom: 2px solid transparent; }
QTabBar::tab:hover { color: $text; }
QTabBar::tab:selected { color: $text; border-bottom-color: $accent; }
QScrollArea[role="foot"] { border: none; border-top: 1px solid $border; }
QSplitter::handle { background: $border; }
QStatusBar { border-top: 1px solid $border; }
QStatusBar::item { border: none; }
QProgressBar { background: $hover; border: none; border-radius: 3px; max-height: 6px; }
QProgressBar::chunk { background: $accent; border-radius: 3px; }
QHeaderView { background: $base; }
QHeaderView::section { color: $muted; background: $base; border: none; padding: 2px 5px; }
QHeaderView::section:horizontal { border-bottom: 1px solid $border; }
QTableView, QListView, QTreeView { selection-background-color: $selected; selection-color: $text; outline: none; }
QTableCornerButton::section { background: $base; border: none; }
QTableView::item { padding: 0 2px; }
QTableView::item:selected { background: $selected; }
QTreeWidget::item { padding: 2px 6px; }
QTreeWidget::item:selected { color: $text; background: $selected; }
QSlider::groove:horizontal { background: $border; height: 4px; border-radius: 2px; }
QSlider::handle:horizontal { background: $accent; width: 12px; margin: -4px 0; border-radius: 6px; }
QSlider::handle:horizontal:disabled { background: $faint; }
QScrollBar { background: transparent; }
QScrollBar:vertical { width: 10px; }
QScrollBar:horizontal { height: 10px; }
QScrollBar::handle { background: $border; border-radius: 3px; margin: 2px; min-height: 24px; min-width: 24px; }
QScrollBar::handle:vertical { min-width: 0; }
QScrollBar::handle:horizontal { min-height: 0; }
QScrollBar::handle:hover { background: $faint; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: none; }
""")

_PALETTE = {
    "window": ("Window",),
    "base": ("Base",),
    "raised": ("Button", "AlternateBase", "ToolTipBase", "Light"),
    "text": ("WindowText", "Text", "ButtonText", "ToolTipText"),
    "faint": ("PlaceholderText",),
    "border": ("Mid", "Dark"),
    "accent": ("Highlight", "Link", "Accent"),
    "on_accent": ("HighlightedText",),
}


class Theme(QObject):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.choice = ""
        self.dark = False
        self._began_dark = False

    def colour(self, role: str, opacity: float = 1.0) -> QColor:
        colour = QColor(_ROLES[role][self.dark])
        colour.setAlphaF(opacity)
        return colour

    def choose(self, choice: str) -> None:
        if not self.choice:
            # Some desktops name no colour scheme, and show theirs only in the palette that they start with.
            self._began_dark = QApplication.palette().window().color().lightness() < 128
            QApplication.setStyle("Fusion")
            QApplication.styleHints().colorSchemeChanged.connect(self.follow_system)
        self.choice = choice
        self.follow_system(QApplication.styleHints().colorScheme())

    def follow_system(self, scheme: Qt.ColorScheme) -> None:
        system_dark = self._began_dark if scheme == Qt.ColorScheme.Unknown else scheme == Qt.ColorScheme.Dark
        self.dark = {"Light": False, "Dark": True}.get(self.choice, system_dark)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        style = _STYLE.substitute({role: pair[self.dark] for role, pair in _ROLES.items()})
        if style != application.styleSheet():
            application.setPalette(self._palette())
            application.setStyleSheet(style)
            self.changed.emit()

    def _palette(self) -> QPalette:
        palette = QPalette(self.colour("raised"), self.colour("window"))
        for role, names in _PALETTE.items():
            for name in names:
                palette.setColor(QPalette.ColorRole[name], self.colour(role))
        for name in _PALETTE["text"]:
            palette.setColor(QPalette.ColorGroup.Disabled, QPalette.ColorRole[name], self.colour("faint"))
        return palette


THEME = Theme()
