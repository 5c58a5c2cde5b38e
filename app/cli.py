"""The `separatrix` command. Each command imports what it needs only when it runs, so the light ones start at once."""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from separatrix.app.commands import compare, design, export, figures, report, scenarios, simulate, tune, window
from separatrix.app.commands.terminal import Status, program_name
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.garbage import rare_collection

COMMANDS = {
    "design": design,
    "tune": tune,
    "simulate": simulate,
    "export": export,
    "report": report,
    "compare": compare,
    "figures": figures,
    "scenarios": scenarios,
}

# argparse would take a value such as -5,4 or -sin(t) for an option.
_OPTIONS_WITH_SIGNED_VALUES = ("--from", "--disturbance", "--setpoints", "--xi", "--span", "--horizon")
_EPILOG = """\
With no command, opens the window on SCENARIO, on CONTROLLER, or on the paper's plant.
SCENARIO is a path or the name of a shipped scenario. A project, NAME.separatrix, stands for either.

exit status: 0 success; 2 bad input; 3 a controller was written but fell short in verification or of a spec."""


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a narrow locale must not stop a report that names θ
    atexit.register(gc.freeze)  # spares a last search for garbage through all of numba
    cancel = threading.Event()
    try:
        with _interrupts_setting(cancel):
            status = _run(list(sys.argv[1:] if arguments is None else arguments), cancel)
            if sys.stdout is not None:
                sys.stdout.flush()
            return status
    except (Exception, KeyboardInterrupt) as error:
        # Native libraries turn an interrupt into errors of their own.
        return _explain(KeyboardInterrupt() if cancel.is_set() else error)


def _run(arguments: list[str], cancel: threading.Event) -> int:
    if not arguments or (arguments[0] not in COMMANDS and not arguments[0].startswith("-")):
        return window.run(arguments, list(COMMANDS))
    try:
        options = _parser().parse_args(_attach_signed_values(arguments))
    except SystemExit as stop:  # after --help, --version or a usage message
        return int(stop.code or 0)
    with rare_collection():
        return int(COMMANDS[options.command].run(options, cancel))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program_name(),
        usage="%(prog)s [SCENARIO | CONTROLLER]\n       %(prog)s COMMAND ...",
        description="Nonlinear optimal feedback by the stable-manifold method.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(
        dest="command", title="commands", metavar="COMMAND", prog=parser.prog, required=True
    )
    for name, module in COMMANDS.items():
        module.add_arguments(commands.add_parser(name, help=module.HELP, description=module.HELP, allow_abbrev=False))
    return parser


class _PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"separatrix {version('separatrix')}")
        parser.exit()


def _attach_signed_values(arguments: Sequence[str]) -> list[str]:
    attached: list[str] = []
    for argument in arguments:
        previous = attached[-1] if attached else ""
        if argument.startswith(("--", "-o")):
            attached.append(argument)
        elif previous in _OPTIONS_WITH_SIGNED_VALUES:
            attached[-1] += f"={argument}"
        elif previous.startswith(("--from=", "--xi=", "--span=")) and previous.endswith(","):  # --from -5, 4
            attached[-1] += argument
        else:
            attached.append(argument)
    return attached


@contextmanager
def _interrupts_setting(cancel: threading.Event) -> Iterator[None]:
    """Ctrl-C also sets `cancel`, which stops the worker threads, and the work if a library swallows the exception."""

    def interrupt(*_: object) -> None:
        cancel.set()
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _explain(error: BaseException) -> Status:
    """Say in a line what the user can mend. Anything else is a bug, and keeps its traceback."""
    from separatrix.controllers import ControllerFileError, ExportError

    if isinstance(error, KeyboardInterrupt):
        print("Interrupted.", file=sys.stderr)
        return Status.INTERRUPTED
    if isinstance(error, BrokenPipeError):  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Status.BROKEN_PIPE
    if isinstance(error, InputError | ControllerFileError | ExportError):
        message = str(error)
    elif isinstance(error, OSError):
        message = f"{error.filename or 'output'}: {error.strerror or error}."
    elif isinstance(error, MemoryError):
        message = "There is not enough memory. Ask for fewer curves or a lower degree."
    else:
        raise error
    print(f"separatrix: {message}", file=sys.stderr)
    return Status.BAD_INPUT
