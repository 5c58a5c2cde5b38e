"""Take the pictures of the window for the docs: python scripts/screenshot.py [FOLDER]

Run it with a Python that has Separatrix installed. It needs no display.
"""

import os
import sys
import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer

from separatrix.app.window.launch import prepare_application
from separatrix.app.window.main_window import MainWindow
from separatrix.app.window.theme import THEME
from separatrix.app.window.widgets import destroy

SIZE = (1366, 768)

# file name: scenario, theme, layers, starts, tab of the side panel
PICTURES = {
    "window.png": ("exponential", "Light", ["LQR", "CURVES"], [(-4.0, -3.5), (-2.0, 3.0)], 0),
    "window-limits.png": ("buck", "Light", ["LQR", "FAILURES"], [(0.5, 3.2), (0.3, 0.6)], 0),
    "window-dark.png": ("pendulum", "Dark", ["LQR", "VALUE", "FLOW"], [(-1.0, 2.5), (3.14, 0.0)], 1),
}


def wait_until_at_rest(window: MainWindow) -> None:
    """Two quiet looks in a row, because plots are redrawn a moment after their data arrives."""
    quiet_looks = 0
    while quiet_looks < 2:
        loop = QEventLoop()
        QTimer.singleShot(200, loop.quit)
        loop.exec()
        window.explorer.playback.finish()
        quiet_looks = 0 if window.busy else quiet_looks + 1


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as settings:
        os.environ["SEPARATRIX_SETTINGS"] = settings
        prepare_application()
        window = MainWindow()
        window.resize(*SIZE)
        window.show()
        for name, (scenario, theme, layers, starts, tab) in PICTURES.items():
            THEME.choose(theme)
            window.files.open_shipped(scenario)
            window.explore.view.layer_menu.choose(layers)
            window.explore.side.setCurrentIndex(tab)
            wait_until_at_rest(window)
            for start in starts:
                window.explorer.launch([start])
            wait_until_at_rest(window)
            if window.session.design is None or not window.grab().save(str(folder / name)):
                sys.exit(f"{folder / name} could not be made.")
            print(folder / name)
        destroy(window)


if __name__ == "__main__":
    main()
