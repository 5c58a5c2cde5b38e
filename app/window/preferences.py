"""What the window remembers between runs. Where nothing can be written, it lasts for this run only."""

import json
import os
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from separatrix.controllers.atomic import write_atomically

Setting = TypeVar("Setting")

_MOST_RECENT = 10


def settings_folder() -> Path:
    return Path(os.environ.get("SEPARATRIX_SETTINGS") or platformdirs.user_config_dir("separatrix"))


class Preferences:
    def __init__(self) -> None:
        self._path = settings_folder() / "window.json"
        self._values: dict[str, Any] = {}
        with suppress(OSError, ValueError, TypeError):
            self._values = dict(json.loads(self._path.read_bytes()))

    def get(self, name: str, default: Setting) -> Setting:
        value = self._values.get(name)
        return value if type(value) is type(default) else default

    def update(self, values: dict[str, Any]) -> None:
        self._values |= values
        with suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path, json.dumps(self._values, indent=1).encode())

    def overlaid_with(self, values: dict[str, Any]) -> "Preferences":
        """To read from."""
        other = copy(self)
        other._values = self._values | values
        return other

    @property
    def recent(self) -> list[Path]:
        return [Path(str(path)) for path in self.get("recent", list[str]())]

    def remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self.update({"recent": [str(each) for each in paths][:_MOST_RECENT], "folder": str(path.absolute().parent)})
