"""separatrix report CONTROLLER.json -o REPORT.html"""

import argparse
import sys
import threading
from pathlib import Path

from separatrix.app.commands.controller_file import add_scenario_option, open_design
from separatrix.app.commands.output import check_output
from separatrix.app.commands.terminal import Status
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Monitor

HELP = "write the problem, the verdict, the plots and the experiments as one HTML file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("controller", metavar="CONTROLLER.json", help="a file that `design` wrote")
    parser.add_argument("-o", "--output", metavar="REPORT.html", required=True, help="the file to write")
    add_scenario_option(parser)


def run(options: argparse.Namespace, cancel: threading.Event) -> Status:
    from separatrix.app.handout.page import compose
    from separatrix.controllers.atomic import write_atomically

    check_output(options.output, options.controller)
    if Path(options.output).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            "The report is HTML: end its name in .html. A browser prints it to PDF.", source=options.output
        )
    design, scenario = open_design(options)
    write_atomically(options.output, compose(design, scenario, Monitor(cancel=cancel)).encode())
    print(f"Wrote {options.output}.", file=sys.stderr)
    return Status.SUCCESS
