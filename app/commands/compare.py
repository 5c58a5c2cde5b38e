"""separatrix compare SCENARIO [-o FIGURE.png]"""

import argparse
import sys
import threading
from pathlib import Path

from separatrix.app.commands import desktop
from separatrix.app.commands.output import check_output
from separatrix.app.commands.project_file import open_scenario
from separatrix.app.commands.terminal import Status, progress_on_stderr
from separatrix.app.figures.folder import FORMATS
from separatrix.engine.basics.errors import InputError

HELP = "compare the methods that extend the manifold"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a path, or the name of a shipped scenario")
    parser.add_argument("-o", "--output", metavar="FIGURE.png", help="also draw the comparison, as .png, .svg or .pdf")


def run(options: argparse.Namespace, cancel: threading.Event) -> Status:
    from separatrix import engine

    scenario = open_scenario(options.scenario)
    if options.output is not None:
        _check_figure(options.output, options.scenario)
    with progress_on_stderr() as progress:
        comparison = engine.compare(scenario, progress=progress, cancel=cancel)
    print(comparison.table())
    if options.output is not None:
        from separatrix.app.window.comparison_figure import save_comparison_figure

        save_comparison_figure(comparison, scenario, options.output)
        print(f"Wrote {options.output}.", file=sys.stderr)
    return Status.SUCCESS


def _check_figure(output: str, source: str) -> None:
    check_output(output, source)
    if Path(output).suffix.lower()[1:] not in FORMATS:
        raise InputError("End the figure's name in .png, .svg or .pdf.", source=output)
    if obstacle := desktop.library_obstacle():
        raise InputError(obstacle)
