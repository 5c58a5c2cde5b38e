"""separatrix export CONTROLLER.json -o FILE"""

import argparse
import threading
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from separatrix.app.commands.output import check_output
from separatrix.app.commands.project_file import open_controller
from separatrix.app.commands.terminal import Status
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.controllers import Controller

HELP = "write a controller as Python, C or MATLAB code, as an Arduino library, as tables, or as LaTeX"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("controller", metavar="CONTROLLER.json", help="a file that `design` wrote")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help="ending in .py, .c, .zip (Arduino), .m, .mat, .csv or .tex",
    )
    parser.add_argument("--float", action="store_true", help="use single precision in C")
    parser.add_argument("--digits", type=int, metavar="N", help="round the numbers in .tex to N digits")
    parser.add_argument("--everywhere", action="store_true", help="in .tex, add how the law goes on beyond its data")


def run(options: argparse.Namespace, _cancel: threading.Event) -> Status:
    from separatrix.controllers.verdict import why_unverified

    controller = open_controller(options.controller)
    check_output(options.output, options.controller)
    if controller.constraints is None and "digest" not in controller.report:
        controller = _with_constraints_listed(controller)
    formula_options = {"digits": options.digits, "everywhere": options.everywhere}
    print(controller.export(options.output, single_precision=options.float, **formula_options))
    if reason := why_unverified(controller):
        print(reason)
    elif controller.report.get("provisional"):
        print("This controller is provisional: its design was not finished, and it has not been verified.")
    elif controller.report.get("passed") is False:
        print("This controller fell short in verification. The file's header says how.")
    return Status.SUCCESS


def _with_constraints_listed(controller: "Controller") -> "Controller":
    """For a file from before they were listed. If its scenario cannot be read, the header says that they are not."""
    from separatrix.engine.scenario.scenario import read_scenario
    from separatrix.engine.scenario.sections.constraints import stated_constraints

    with suppress(InputError):
        return replace(controller, constraints=stated_constraints(read_scenario(controller.scenario, "")))
    return controller
