"""separatrix simulate CONTROLLER.json (--from -5,4 | --experiment NAME) [-o TRAJECTORY.csv]"""

import argparse
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from separatrix.app.commands.controller_file import add_scenario_option, open_design
from separatrix.app.commands.output import check_output
from separatrix.app.commands.terminal import Status, print_json
from separatrix.app.commands.typed_numbers import read_changes, read_setpoints, read_start, read_time
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.engine import Design, Run, Scenario
    from separatrix.engine.scenario import Experiment
    from separatrix.engine.specs.checking import SpecReport

HELP = "run a controller in closed loop from one initial condition, or a saved experiment"

# The engine's errors name its own arguments; here they name the options.
_OPTION_OF_ARGUMENT = {
    "start": "--from",
    "duration": "--duration",
    "sample_time": "--sample-time",
    "disturbance": "--disturbance",
    "parameters": "--set",
    "setpoints": "--setpoints",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("controller", metavar="CONTROLLER.json", help="a file that `design` wrote")
    add(
        "--from",
        dest="start",
        metavar="X1,X2,...",
        help="the initial condition: a number or formula a state, or NAME=VALUE",
    )
    add("--experiment", metavar="NAME", help="run this one of the scenario's [experiments]; other options change it")
    add_scenario_option(parser)
    add("--setpoints", metavar="NAME=VALUE,...", help="numbers or formulas of t, by name or in file order")
    add("-o", "--output", metavar="TRAJECTORY.csv", help="write time, states, inputs and cost")
    add("--duration", metavar="TIME", help="the time limit")
    add("--sample-time", metavar="TIME", help="hold the input between samples this far apart")
    add("--disturbance", metavar="FORMULA", action="append", help="a formula of t, or `worst`; repeat for several")
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="change a parameter of the plant only")
    add("--lqr", action="store_true", help="use the linearisation's LQR in place of the controller")
    add("--json", action="store_true", help="print the result as JSON")


def run(options: argparse.Namespace, _cancel: threading.Event) -> Status:
    if options.start is None and options.experiment is None and options.setpoints is None:
        raise InputError("Give the initial condition, or name a saved experiment with --experiment.", key="--from")
    if options.output is not None:
        check_output(options.output, options.controller)
        if Path(options.output).suffix.lower() not in (".csv", ".txt", ""):
            raise InputError("The trajectory is written as CSV: end its name in .csv.", source=options.output)
    result, scenario = open_design(options)
    if options.lqr and not result.has_lqr:
        reason = "This problem is posed sample by sample and has no target, so it has no LQR."
        raise InputError(f"{reason} `report` and the window compare the controller with MPC.", key="--lqr")
    try:
        setpoints = read_setpoints(options.setpoints, scenario)
        experiment = _saved_experiment(options.experiment, scenario)
        with _clamping_noted():
            trajectory = result.simulate(
                None if options.start is None else read_start(options.start, scenario),
                lqr=options.lqr,
                duration=read_time(options.duration, scenario, "duration"),
                sample_time=read_time(options.sample_time, scenario, "sample_time"),
                disturbance=options.disturbance,
                parameters=read_changes(options.set, scenario),
                setpoints=setpoints,
                experiment=experiment,
            )
    except InputError as error:
        argument, *name = re.split(r"[. ]", error.key, maxsplit=1)
        if argument in _OPTION_OF_ARGUMENT:
            error.key, error.source = " ".join([_OPTION_OF_ARGUMENT[argument], *name]), ""
        raise
    if options.output is not None:
        trajectory.save_csv(options.output)
        print(f"Wrote {options.output}.", file=sys.stderr)
    if result.report.provisional and not options.lqr:
        print("This controller is provisional: it has not been verified.", file=sys.stderr)
    elif not result.report.tried and not options.lqr:
        print(result.report.verdict, file=sys.stderr)
    covered = options.lqr or bool(result.controller.covers(trajectory.x[0]))
    specs = _specs_of_the_run(options, result, scenario)
    (_print_as_json if options.json else _print_in_words)(trajectory, result.scenario, covered, specs)
    return Status.SUCCESS


def _specs_of_the_run(options: argparse.Namespace, result: "Design", scenario: "Scenario") -> "SpecReport":
    """They speak of the experiment as it is saved, so a run that an option has changed has none."""
    from separatrix.engine import check_specs

    changes = (options.start, options.duration, options.sample_time, options.disturbance, options.setpoints)
    is_as_saved = not (any(changes) or options.set or options.lqr)
    own = tuple(spec for spec in scenario.specs if is_as_saved and spec.experiment == options.experiment)
    return check_specs(result, replace(scenario, specs=own))


def _saved_experiment(name: str | None, scenario: "Scenario") -> "Experiment | None":
    from separatrix.engine.scenario.wording import listed, quoted

    if name is None:
        return None
    if name in scenario.experiments:
        return scenario.experiments[name]
    known = f"It has {listed(scenario.experiments)}." if scenario.experiments else "It has none."
    advice = "For one written since the design, give its file with --scenario."
    raise InputError(f"The scenario has no experiment {quoted(name)}. {known} {advice}", key="--experiment")


@contextmanager
def _clamping_noted() -> Iterator[None]:
    """Else a run would be said to settle, but at a value that was never asked for."""
    from separatrix.controllers import SetpointWarning

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SetpointWarning)
        yield
    for message in dict.fromkeys(str(each.message) for each in caught):
        print(message, file=sys.stderr)


def _print_in_words(trajectory: "Run", scenario: "Scenario", covered: bool, specs: "SpecReport") -> None:
    from separatrix.controllers.digits import named_values
    from separatrix.engine import Outcome

    print(f"Outcome: {trajectory.outcome}. {trajectory.reason}")
    titles = {Outcome.SETTLED: "Cost", Outcome.COMPLETED: "Cost", Outcome.BROKE_LIMIT: "Cost, with the limit broken"}
    print(f"{titles.get(trajectory.outcome, 'Cost until the run stopped')}: {trajectory.cost:.7g}")
    print("Final state:", named_values(scenario.states, trajectory.x[-1], 6, units=True))
    if not covered:
        print("The initial condition is outside the law's data, so the law extrapolates there.")
    if specs.results:
        print(*specs.lines(), sep="\n")


def _print_as_json(trajectory: "Run", scenario: "Scenario", covered: bool, specs: "SpecReport") -> None:
    names = [state.name for state in scenario.states]
    print_json(
        {
            "outcome": trajectory.outcome.value,
            "reason": trajectory.reason,
            "cost": trajectory.cost,
            "time": float(trajectory.t[-1]),
            "final_state": dict(zip(names, trajectory.x[-1].tolist(), strict=True)),
            "start_is_covered": covered,
        }
        | ({"specs": specs.to_list()} if specs.results else {})
    )
