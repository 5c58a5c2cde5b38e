"""The project file: a zip of a manifest, the scenario and a controller file for each design."""

import json
from pathlib import Path
from typing import Any, TypeVar

from separatrix.app.project.archive import SIGNATURE, Archive, Unreadable, pack
from separatrix.app.project.contents import DesignFile, Designs, KeptEntry, Origin, Project
from separatrix.controllers.errors import ControllerFileError
from separatrix.controllers.file.text import MAX_BYTES
from separatrix.engine.basics.errors import InputError

Field = TypeVar("Field")

FORMAT = 1
MOST_TEXT_BYTES = 5_000_000  # ten times what the engine reads, so that a text which it refuses can still be kept

_MANIFEST, _SCENARIO, _DESIGNS = "project.json", "scenario.toml", "designs/"
_KIND = "separatrix project"
_MOST_FILE_BYTES = 1_000_000_000  # it is read whole; this is some thousands of designs


def encode_project(project: Project, *, compress: bool = True) -> bytes:
    """Raises ValueError for what could not be read back. What matters most comes first, and outlasts a cut."""
    designs, text = project.designs, project.text.encode(errors="replace")
    places = {file: f"{_DESIGNS}{number}.json" for number, file in enumerate(designs.files, 1)}
    if len(text) > MOST_TEXT_BYTES or any(len(file.contents) > MAX_BYTES for file in places):
        limits = f"a scenario of {MOST_TEXT_BYTES // 10**6} MB, and designs of {MAX_BYTES // 10**6} MB each"
        raise InputError(f"A project can contain {limits}. This one has more.")
    manifest = {
        "kind": _KIND,
        "format": FORMAT,
        "current": designs.current and places[designs.current],
        "kept": [each._asdict() | {"file": places[each.file]} for each in designs.kept],
        "view": project.view,
        **({"origin": project.origin._asdict()} if project.origin else {}),
    }
    members = {_MANIFEST: json.dumps(manifest, indent=1).encode(), _SCENARIO: text}
    return pack(members | {place: file.contents for file, place in places.items()}, compress=compress)


def read_project(path: Path) -> tuple[Project, list[str]]:
    """What can be read, and a sentence for each fault. Raises OSError, or InputError if nothing can be read."""
    if path.stat().st_size > _MOST_FILE_BYTES:
        raise InputError(f"A project may have {_MOST_FILE_BYTES // 10**6:,} MB, and this has more.", source=str(path))
    try:
        reader = _Reader(path.read_bytes())
        return reader.project(), reader.faults
    except InputError as error:
        error.source = str(path)
        raise


def title_of(file: DesignFile, designs: Designs) -> str:
    """What a message calls it."""
    return _title(next((each.name for each in designs.kept if each.file is file), None))


def _title(name: str | None) -> str:
    return "The current design" if name is None else f"The design “{name[:40]}”"


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._archive = Archive(data)
        self._files: dict[str, DesignFile | None] = {}
        if not data:
            raise InputError("The file is empty. Copy it again.")
        is_cut_zip = data.startswith(SIGNATURE) and not self._archive.is_whole
        if not (is_cut_zip or {_MANIFEST, _SCENARIO} & set(self._archive.names)):
            raise InputError(f"This is not a project, which is a zip archive that contains {_MANIFEST}.")
        self.faults = [] if self._archive.is_whole else ["The file is cut short, or its end is damaged."]

    def project(self) -> Project:
        manifest = self._manifest()
        text, designs = self._text(), self._designs(manifest)
        if text is None:
            if not designs.files:
                raise InputError(" ".join([*self.faults, "Nothing in it can be read."]))
            text = designs.files[0].controller.scenario
            self.faults.append("The scenario that a design was made for takes its place.")
        return Project(text, designs, _field(manifest, "view", dict[str, Any]()), _origin(manifest.get("origin")))

    def _manifest(self) -> dict[str, Any]:
        """In place of a lost one, every design is taken for a kept one."""
        try:
            manifest = json.loads(self._archive.read(_MANIFEST, MOST_TEXT_BYTES))
            if _field(manifest, "kind", "") != _KIND or _field(manifest, "format", 0) < 1:
                raise ValueError
        except (ValueError, RecursionError) as error:
            reason = error if isinstance(error, Unreadable) else "is damaged"
            self.faults.append(f"{_MANIFEST}, which names the designs, {reason}.")
            names = [name for name in self._archive.names if name.startswith(_DESIGNS) and name.endswith(".json")]
            return {"kept": [{"file": name} for name in names]}
        if manifest["format"] > FORMAT:
            self.faults.append(
                f"A newer Separatrix wrote this project in format {manifest['format']}, and this one knows format "
                f"{FORMAT}. Update Separatrix to read all of it."
            )
        return manifest

    def _text(self) -> str | None:
        try:
            return self._archive.read(_SCENARIO, MOST_TEXT_BYTES).decode("utf-8-sig", "replace").replace("\r\n", "\n")
        except Unreadable as reason:
            self.faults.append(f"The scenario {reason}.")
            return None

    def _designs(self, manifest: dict[str, Any]) -> Designs:
        kept = []
        for number, entry in enumerate(_field(manifest, "kept", list[Any]())):
            name = _field(entry, "name", f"Design {number + 1}")
            if file := self._design(_field(entry, "file", ""), name):
                kept.append(KeptEntry(file, name, _field(entry, "colour", number), _field(entry, "ticked", True)))
        current = _field(manifest, "current", "")
        return Designs(self._design(current, None) if current else None, tuple(kept))

    def _design(self, place: str, name: str | None) -> DesignFile | None:
        if place not in self._files:
            self._files[place] = None
            try:
                self._files[place] = DesignFile.read(self._archive.read(place, MAX_BYTES))
            except Unreadable as reason:
                self.faults.append(f"{_title(name)} {reason}.")
            except ControllerFileError as error:
                self.faults.append(f"{_title(name)} cannot be read: {error}")
        return self._files[place]


def _origin(record: Any) -> Origin | None:
    if not isinstance(record, dict):
        return None
    return Origin(_field(record, "path", ""), _field(record, "digest", ""), record.get("starts"))


def _field(record: Any, key: str, default: Field) -> Field:
    """A value of another type counts as left out."""
    value = record.get(key) if isinstance(record, dict) else None
    return value if type(value) is type(default) else default
