"""The controller that users hold: a state feedback that can be saved, loaded and exported."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from separatrix.controllers.atomic import PathLike
from separatrix.controllers.exports import ExportSummary, export
from separatrix.controllers.file import read_file, write_file
from separatrix.controllers.regulator import Regulator
from separatrix.controllers.state_feedback import Signal, StateFeedback
from separatrix.controllers.verdict import checked

__all__ = ["Controller", "Signal", "load_controller"]


@dataclass(frozen=True, eq=False, repr=False)
class Controller(StateFeedback):
    """State feedback u(x), in the plant's own coordinates and units. Call it on one state (n,) or many (k, n)."""

    def regulator(self, x0: ArrayLike | None = None) -> Regulator:
        """A fresh running loop, for a controller with a sample time. `x0` is the first state, if it is known."""
        return Regulator(self, x0)

    def save(self, path: PathLike) -> None:
        """Write the controller file, which `load_controller` reads."""
        write_file(self, path)

    def export(self, path: PathLike, *, single_precision: bool = False) -> ExportSummary:
        """Write the law in the format that the suffix names: .py, .c (with .h), .m, .csv or .mat."""
        return export(self, path, single_precision=single_precision)


def load_controller(path: PathLike) -> Controller:
    """Read a controller file. Whatever is wrong with it raises ControllerFileError.

    If it was changed since it was verified, its report says so, and has not passed.
    """
    return checked(Controller(**vars(read_file(path))))
