"""separatrix export CONTROLLER.json -o FILE"""

import argparse
import threading

from separatrix.app.commands.output import check_output
from separatrix.app.commands.terminal import Status

HELP = "write a controller as Python, C or MATLAB code, or as tables"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("controller", metavar="CONTROLLER.json", help="a file that `design` wrote")
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="ending in .py, .c, .m, .mat or .csv")
    parser.add_argument("--float", action="store_true", help="use single precision in C")


def run(options: argparse.Namespace, _cancel: threading.Event) -> Status:
    from separatrix.controllers import load_controller

    controller = load_controller(options.controller)
    check_output(options.output, options.controller)
    print(controller.export(options.output, single_precision=options.float))
    if controller.report.get("provisional"):
        print("This controller is provisional: its design was not finished, and it has not been verified.")
    elif controller.report.get("passed") is False:
        print("This controller fell short in verification. The file's header says how.")
    return Status.SUCCESS
