"""Bode, Nyquist and sensitivity plots of the linearised loop."""

from PySide6.QtWidgets import QWidget

from separatrix.app.window.explorer import Explorer
from separatrix.app.window.plots.chart import Canvas


class FrequencyPage(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self.canvas: Canvas | None = None
        self.busy = False
