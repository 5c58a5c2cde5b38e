"""The controller that users hold: a state feedback that can be saved, loaded and exported."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from separatrix.controllers.atomic import PathLike
from separatrix.controllers.display import controller_html
from separatrix.controllers.exports import ExportSummary, export
from separatrix.controllers.file import read_file, write_file
from separatrix.controllers.formula import Formula, formula_of
from separatrix.controllers.regulator import Regulator
from separatrix.controllers.state_feedback import Signal, StateFeedback
from separatrix.controllers.verdict import checked

__all__ = ["Controller", "Signal", "load_controller"]


@dataclass(frozen=True, eq=False, repr=False)
class Controller(StateFeedback):
    """State feedback u(x), in the plant's own coordinates and units. Call it on one state (n,) or many (..., n)."""

    def regulator(self, x0: ArrayLike | None = None) -> Regulator:
        """A fresh running loop, for a controller with a sample time. `x0` is the first state, if it is known."""
        return Regulator(self, x0)

    def save(self, path: PathLike) -> None:
        """Write the controller file, which `load_controller` reads."""
        write_file(self, path)

    def formula(
        self, *, digits: int | None = None, everywhere: bool = False, names: Sequence[str] | None = None
    ) -> Formula:
        """Of a polynomial or linear law: each input as a formula of the states, in text that a scenario and SymPy read.

        It gives u to 1e-9 of the input's range, in the ranges and as far beyond them as the law's data go. With
        `everywhere` it also has the law's linear growth from there on. `digits` rounds its numbers, and `names`
        replaces the states' own. The result's `remarks` say where it holds, and how closely. Raises ExportError for a
        law that has no formula.
        """
        return formula_of(self, digits, everywhere, names)

    def export(
        self, path: PathLike, *, single_precision: bool = False, digits: int | None = None, everywhere: bool = False
    ) -> ExportSummary:
        """Write the law in the format that the suffix names: .py, .c (with .h), .zip, .m, .csv, .mat or .tex.

        A .zip is an Arduino library. `single_precision` is for C, and that library always has it. `digits` and
        `everywhere` are for .tex, as in `formula`.
        """
        return export(self, path, single_precision=single_precision, digits=digits, everywhere=everywhere)

    def _repr_html_(self) -> str:
        return controller_html(self)


def load_controller(path: PathLike) -> Controller:
    """Read a controller file. Whatever is wrong with it raises ControllerFileError.

    If it was changed since it was verified, its report says so, and has not passed.
    """
    return checked(Controller(**vars(read_file(path))))
