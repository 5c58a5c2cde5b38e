"""separatrix design SCENARIO -o CONTROLLER.json"""

import argparse
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING

from separatrix.app.commands.output import check_named_output, check_output
from separatrix.app.commands.project_file import open_scenario
from separatrix.app.commands.terminal import Status, print_json, program_name, progress_on_stderr
from separatrix.app.operating_point import NO_MANIFOLD, describe_operating_point, has_target
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.engine import Scenario

HELP = "design a controller for a scenario, and verify it"

_SETTINGS = {
    "accuracy": ("PERCENT", "goal: 95 %% of the runs cost at most this much above the optimum"),
    "time_budget": ("SECONDS", "for the whole design, verification included; 60 by default"),
    "verification_starts": ("N", "runs compared with the optimum; 300 by default, and 10/3 as many are tried"),
    "law": ("KIND", "the kind of law, as under [design]; chosen automatically by default"),
    "seed": ("N", "seed of the random choices"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a path, or the name of a shipped scenario")
    parser.add_argument("-o", "--output", metavar="CONTROLLER.json", required=True, help="the controller file to write")
    parser.add_argument(
        "--continue-from",
        metavar="EARLIER.json",
        help="go on from this controller's design, or start from it if the problem has changed; it may be the output",
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    parser.add_argument(
        "--curves", metavar="CURVES.csv", help="also write every point of the curves, in full precision"
    )
    for key, (metavar, description) in _SETTINGS.items():
        parser.add_argument(_option(key), metavar=metavar, help=description)


def run(options: argparse.Namespace, cancel: threading.Event) -> Status:
    from separatrix import engine

    scenario = _with_options(open_scenario(options.scenario), options)
    check_controller_output(options.output, options.scenario)
    if options.curves is not None:
        if not has_target(scenario):
            raise InputError(f"{NO_MANIFOLD} There are no curves to write.", key="--curves")
        check_named_output(options.curves, options.scenario, "The curves are a table", ".csv")
    with progress_on_stderr() as progress:
        try:
            result = engine.design(scenario, start_from=options.continue_from, progress=progress, cancel=cancel)
        except InputError as error:
            if error.key != "start_from":
                raise
            raise InputError(error.reason, key="--continue-from", source=options.continue_from) from None
    result.controller.save(options.output)
    print(f"Wrote {options.output}.", file=sys.stderr)
    if options.curves is not None:
        result.save_curves(options.curves)
        print(f"Wrote {options.curves}.", file=sys.stderr)
    specs = engine.check_specs(result, cancel=cancel)
    if options.json:
        how: dict[str, object] = {"settings": result.controller.settings, "integrators": result.diagnostics.integrators}
        how |= {"specs": specs.to_list()}
        print_json(
            result.report.to_dict() | how | {"operating_point": scenario.targets if has_target(scenario) else None}
        )
    else:
        point = [f"Operating point: {describe_operating_point(scenario)}"] * has_target(scenario)
        opening, stated = specs.opening_of(result.report).lines(), ["", *specs.lines()] * bool(scenario.specs)
        print(scenario.name, *opening, *stated, *result.report.lines()[len(opening) :], *point, sep="\n")
    return Status.SUCCESS if result.report.passed and specs.passed else Status.FELL_SHORT


def _with_options(scenario: "Scenario", options: argparse.Namespace) -> "Scenario":
    """Options go into the scenario's [design], so that the controller file reproduces the design."""
    for key in _SETTINGS:
        if (text := getattr(options, key)) is not None:
            try:
                value = getattr(scenario.with_settings(**{key: int(text) if text.isdecimal() else text}).settings, key)
            except InputError as error:
                raise InputError(error.reason, key=_option(key)) from None
            scenario = scenario.with_settings(**{key: value})
    return scenario


def _option(key: str) -> str:
    return "--" + key.replace("_", "-")


def check_controller_output(output: str, scenario: str) -> None:
    from separatrix.controllers.exports import FORMATS

    check_output(output, scenario)
    if Path(output).suffix.lower() in (*FORMATS, ".h", ".toml"):
        raise InputError(
            f"A controller file is JSON: end its name in .json. `{program_name()} export` turns it into code.",
            source=output,
        )
