"""What each format hands back, before anything is written."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Rendering:
    files: dict[Path, bytes]
    table_bytes: int
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    left_over: tuple[Path, ...] = ()  # files that an earlier export of this name wrote, and this one does not
