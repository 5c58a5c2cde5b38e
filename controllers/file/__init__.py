"""The controller file: bytes <-> JSON data (`text`) <-> a controller (`document`)."""

import os

from separatrix.controllers.atomic import PathLike, write_atomically
from separatrix.controllers.errors import ControllerFileError
from separatrix.controllers.file.document import from_document, to_document
from separatrix.controllers.file.text import MAX_BYTES, decode, encode
from separatrix.controllers.state_feedback import StateFeedback


def read_file(path: PathLike) -> StateFeedback:
    """Whatever is wrong with the file raises ControllerFileError."""
    try:
        return from_document(decode(_read(path)))
    except ControllerFileError as error:
        raise ControllerFileError(f"{os.fspath(path)}: {error}") from None


def write_file(controller: StateFeedback, path: PathLike) -> None:
    try:
        data = encode(to_document(controller))
        from_document(decode(data))  # never replace a good file by one that cannot be read back
    except ControllerFileError as error:
        raise ControllerFileError(f"{os.fspath(path)} was not written: {error}") from None
    write_atomically(path, data)


def _read(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise ControllerFileError("there is no such file. `separatrix design SCENARIO -o FILE` makes one.") from None
    except (OSError, ValueError) as error:
        raise ControllerFileError(f"cannot be read: {getattr(error, 'strerror', None) or error}.") from None
