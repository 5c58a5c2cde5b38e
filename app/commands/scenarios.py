"""separatrix scenarios [NAME]"""

import argparse
import shutil
import sys
import textwrap
import threading
import tomllib

from separatrix import scenarios
from separatrix.app.commands.terminal import Status
from separatrix.engine.basics.errors import InputError

HELP = "list the shipped scenarios, or print one"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="print this one's file, to start your own from")


def run(options: argparse.Namespace, _cancel: threading.Event) -> Status:
    names = scenarios.names()
    if options.name is None:
        for name in names:
            print(_summary(name, max(map(len, names)) + 2))
    elif options.name in names:
        sys.stdout.buffer.write(scenarios.text(options.name).encode())  # TOML is UTF-8 in any locale
    else:
        from separatrix.engine.scenario.wording import suggestion

        raise InputError(f"There is no such shipped scenario. {suggestion(options.name, names)}", source=options.name)
    return Status.SUCCESS


def _summary(name: str, indent: int) -> str:
    file = tomllib.loads(scenarios.text(name))
    counts = {kind: len(file.get(f"{kind}s", ())) for kind in ("state", "input", "disturbance")}
    sizes = ", ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in counts.items() if count)
    width = max(min(shutil.get_terminal_size().columns, 120) - indent, 30)
    description = textwrap.indent(textwrap.fill(file["description"], width), " " * indent)
    return f"{name:{indent}}{file['name']} ({sizes})\n{description}"
