"""Checking an output path before the work that fills it."""

import os
from pathlib import Path

from separatrix.engine.basics.errors import InputError


def check_named_output(output: str, source: str, kind: str, suffix: str) -> None:
    """For one that can be of only one kind."""
    check_output(output, source)
    if Path(output).suffix.lower() != suffix:
        raise InputError(f"{kind}: end its name in {suffix}.", source=output)


def check_output(output: str, source: str) -> None:
    """Refuse an output that could not be written, or that would replace the command's own input."""
    from separatrix.controllers.atomic import check_writable  # loads NumPy, which --help need not wait for

    path = Path(os.path.realpath(output))
    if os.path.isdir(path) or output.endswith(("/", os.sep)):
        raise InputError("This is a folder. Give a file name after -o.", source=output)
    if os.path.isfile(path) and os.path.exists(source) and path.samefile(source):
        raise InputError("The output would replace the input. Give another name after -o.", source=output)
    if os.path.exists(output) and not os.path.isfile(output):
        return  # a device or a pipe
    if not os.path.isdir(path.parent):
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.", source=output)
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError("The file is read-only. Give another name after -o.", source=output)
    try:
        check_writable(path.parent)
    except OSError as error:
        raise InputError(f"The folder cannot be written to: {error.strerror}. Choose another.", source=output) from None
