"""Controllers as code and tables for other tools. A new format is one module here and an entry in FORMATS."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from separatrix.controllers.atomic import PathLike, write_together
from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports.arduino_library import render_arduino_library
from separatrix.controllers.exports.c.source import render_c, render_single_precision_c
from separatrix.controllers.exports.constants import table_bytes
from separatrix.controllers.exports.csv_table import render_csv
from separatrix.controllers.exports.footprint import Footprint, footprint_of
from separatrix.controllers.exports.header import MARK
from separatrix.controllers.exports.mat_file import render_mat
from separatrix.controllers.exports.matlab.source import render_matlab
from separatrix.controllers.exports.python.source import render_python
from separatrix.controllers.exports.rendering import Rendering
from separatrix.controllers.exports.tex import render_tex
from separatrix.controllers.state_feedback import StateFeedback

__all__ = ["FORMATS", "ExportSummary", "export", "table_bytes"]


@dataclass(frozen=True)
class Format:
    description: str
    render: Callable[[StateFeedback, Path], Rendering]
    render_single_precision: Callable[[StateFeedback, Path], Rendering] | None = None


FORMATS = {
    ".py": Format("Python module", render_python),
    ".c": Format("C source and header", render_c, render_single_precision_c),
    ".m": Format("MATLAB or Octave function", render_matlab),
    ".csv": Format("Coefficients as CSV", render_csv),
    ".mat": Format("Coefficients as a MAT-file", render_mat),
    ".tex": Format("Formulas in LaTeX", render_tex),
    ".zip": Format("Arduino library", render_arduino_library, render_arduino_library),
}


@dataclass(frozen=True)
class ExportSummary:
    paths: tuple[Path, ...]
    table_bytes: int  # the memory that the law's constant tables take
    notes: tuple[str, ...]  # how to use the files, what was removed, and the warnings
    footprint: Footprint  # of the controller as C, whichever format was written
    warnings: tuple[str, ...] = ()  # of a name that hides another, and of files that no longer match

    def __str__(self) -> str:
        if self.paths[0].suffix.lower() == ".tex":
            return "\n".join((f"Wrote {self.paths[0]}.", *self.notes))
        written = f"Wrote {' and '.join(map(str, self.paths))}. The law's tables take {self.table_bytes:,} bytes."
        return "\n".join((written, "As C it needs:", *(f"  {line}" for line in self.footprint.lines()), *self.notes))


def export(
    controller: StateFeedback,
    path: PathLike,
    *,
    single_precision: bool = False,
    digits: int | None = None,
    everywhere: bool = False,
) -> ExportSummary:
    """Raises ExportError for what cannot be asked and OSError for what cannot be written."""
    path = Path(path)
    chosen = FORMATS.get(path.suffix.lower())
    if chosen is None:
        raise ExportError(f"{path}: the name must end in one of {', '.join(FORMATS)}, which chooses the format.")
    render = chosen.render_single_precision if single_precision else chosen.render
    if render is None:
        raise ExportError(f"{path}: single precision is only for C. Export to a .c file, or leave the option out.")
    if digits is not None or everywhere:
        if render is not render_tex:
            raise ExportError(
                f"{path}: `digits` and `everywhere` are only for .tex. Other formats contain the whole law."
            )
        render = partial(render_tex, digits=digits, everywhere=everywhere)
    rendering = render(controller, path)
    for destination in rendering.files:
        _check_replaceable(destination)
    replaces_an_export = path.is_file() and path.stat().st_size > 0
    write_together(rendering.files)
    notes, warnings = list(rendering.notes), list(rendering.warnings)
    for old in rendering.left_over:
        if replaces_an_export and _remove(old):
            notes.append(f"Removed {old}, which belonged to the export that this one replaces.")
        else:
            warnings.append(f"{old} is left from an earlier export, and does not run this controller. Delete it.")
    notes += [f"Warning: {warning}" for warning in warnings]
    footprint = footprint_of(controller)
    return ExportSummary(tuple(rendering.files), rendering.table_bytes, tuple(notes), footprint, tuple(warnings))


def _remove(path: Path) -> bool:
    with contextlib.suppress(OSError):
        if os.access(path, os.W_OK):  # unlinking would get past the protection of a read-only file
            path.unlink()
    return not path.exists()


def _check_replaceable(path: Path) -> None:
    """An export can be made again; the user's own main.c cannot."""
    if path.is_file() and path.stat().st_size and MARK.encode() not in path.read_bytes():
        raise ExportError(f"{path} is not an earlier export, and would be replaced. Move it, or choose another name.")
