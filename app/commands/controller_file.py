"""Opening a controller file for the commands that run it."""

import argparse
from typing import TYPE_CHECKING

from separatrix.app.commands.project_file import open_controller, open_scenario
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.engine import Design, Scenario


def add_scenario_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scenario", metavar="SCENARIO", help="take the experiments from this file, which poses the same problem"
    )


def open_design(options: argparse.Namespace) -> tuple["Design", "Scenario"]:
    """The design, and the scenario that holds its experiments. Those can be changed without designing again."""
    from separatrix import engine

    controller = open_controller(options.controller)
    try:
        design = engine.restore(controller)
    except InputError as error:
        error.source = options.controller
        raise
    if options.scenario is None:
        return design, design.scenario
    from separatrix.app.document.differences import differences

    scenario = open_scenario(options.scenario)
    # The options of `design` are written into the controller's copy.
    changed = [each.place for each in differences(scenario.text, design.scenario.text) if not each.is_a_setting]
    if changed:
        reason = f"This is not the problem that {options.controller} was designed for: {', '.join(changed[:3])}"
        raise InputError(f"{reason} changed. Design it again.", source=options.scenario)
    return design, scenario
