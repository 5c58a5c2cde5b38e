"""What each format hands back, before anything is written."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Rendering:
    files: dict[Path, bytes]
    table_bytes: int
    notes: tuple[str, ...] = ()
