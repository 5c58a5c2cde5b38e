"""separatrix tune SCENARIO -o CONTROLLER.json [--save-scenario TUNED.toml]"""

import argparse
import sys
import threading

from separatrix.app.commands.design import check_controller_output
from separatrix.app.commands.output import check_named_output
from separatrix.app.commands.project_file import open_scenario
from separatrix.app.commands.terminal import Status, print_json, progress_on_stderr

HELP = "search the parameters under [tune] until the experiments' specs are met"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a path, or the name of a shipped scenario")
    parser.add_argument("-o", "--output", metavar="CONTROLLER.json", required=True, help="the controller file to write")
    parser.add_argument("--save-scenario", metavar="TUNED.toml", help="also write the scenario with the values found")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(options: argparse.Namespace, cancel: threading.Event) -> Status:
    from separatrix import engine

    scenario = open_scenario(options.scenario)
    check_controller_output(options.output, options.scenario)
    if options.save_scenario is not None:
        check_named_output(options.save_scenario, options.scenario, "A scenario is TOML", ".toml")
    with progress_on_stderr() as progress:
        found = engine.tune(scenario, progress=progress, cancel=cancel)
    found.design.controller.save(options.output)
    print(f"Wrote {options.output}.", file=sys.stderr)
    if options.save_scenario is not None:
        found.design.scenario.save(options.save_scenario)
        print(f"Wrote {options.save_scenario}.", file=sys.stderr)
    if options.json:
        conflicts = [[spec._asdict() for spec in each] for each in found.conflicts]
        outcome = {"passed": found.passed, "parameters": dict(found.parameters), "conflicts": conflicts}
        print_json(outcome | {"specs": found.specs.to_list(), "report": found.design.report.to_dict()})
    else:
        print(scenario.name, *found.lines(), found.design.report.verdict, sep="\n")
    return Status.SUCCESS if found.passed else Status.FELL_SHORT
