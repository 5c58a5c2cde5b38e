"""File output that leaves either the whole new file or the earlier one."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

PathLike = str | os.PathLike[str]


def write_atomically(path: PathLike, data: bytes) -> None:
    """Raises OSError, naming `path`, and then the earlier file is intact."""
    write_together({Path(path): data})


def write_together(files: Mapping[Path, bytes]) -> None:
    """Write files that belong together. None is replaced until all are safely on the disk."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in files.items():
            with _blaming(path):
                if _is_stream(path):
                    path.write_bytes(data)
                    continue
                drafts[path] = _draft_in(_real(path).parent)
                _write_draft(drafts[path], _real(path), data)
        for path, draft in drafts.items():
            with _blaming(path):
                os.replace(draft, _real(path))
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def check_writable(folder: Path) -> None:
    """Raises OSError at once. `tempfile` takes Windows' refusal for a clash of names, and tries 2³¹ others."""
    draft = _draft_in(folder)
    draft.touch(exist_ok=False)
    draft.unlink()


def _draft_in(folder: Path) -> Path:
    return folder / f".separatrix-{secrets.token_hex(8)}.tmp"


def _real(path: Path) -> Path:
    """A link stays a link: the file that it points to is the one replaced."""
    return Path(os.path.realpath(path))


def _is_stream(path: Path) -> bool:
    """Devices and pipes, such as /dev/stdout, must be written to and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _write_draft(draft: Path, destination: Path, data: bytes) -> None:
    if destination.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    # Renaming would get past the protection of a read-only file.
    if destination.exists() and not os.access(destination, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    with open(draft, "xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    with contextlib.suppress(OSError):
        shutil.copymode(destination, draft)


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Errors name the file that the user asked for, not the draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
