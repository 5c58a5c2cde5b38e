"""From a scenario to a verified controller: `design(load_scenario("f8"))`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from separatrix.engine.basics.errors import Cancelled, InputError
    from separatrix.engine.basics.progress import Progress, Stage
    from separatrix.engine.comparison import compare, paper_figures
    from separatrix.engine.delivery.restoring import restore
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.frequency import frequency_analysis
    from separatrix.engine.pipeline import design
    from separatrix.engine.python_control import closed_loop_system, controller_system, plant_system
    from separatrix.engine.scenario import (
        Experiment,
        Scenario,
        build_scenario,
        load_scenario,
        parse_scenario,
        scenario_from_state_space,
        scenario_from_system,
    )
    from separatrix.engine.simulation import Outcome, Run
    from separatrix.engine.specs.checking import check_specs
    from separatrix.engine.specs.tuning import tune
    from separatrix.engine.startup.warming import warm_up

# Names load on first use, so that the window can appear before numba and CasADi are imported.
_NAMES = {
    "basics.errors": ["Cancelled", "InputError"],
    "basics.progress": ["Progress", "Stage"],
    "comparison": ["compare", "paper_figures"],
    "delivery.restoring": ["restore"],
    "delivery.result": ["Design"],
    "frequency": ["frequency_analysis"],
    "pipeline": ["design"],
    "python_control": ["closed_loop_system", "controller_system", "plant_system"],
    "scenario": [
        "Experiment",
        "Scenario",
        "build_scenario",
        "load_scenario",
        "parse_scenario",
        "scenario_from_state_space",
        "scenario_from_system",
    ],
    "simulation": ["Outcome", "Run"],
    "specs.checking": ["check_specs"],
    "specs.tuning": ["tune"],
    "startup.warming": ["warm_up"],
}

__all__ = [
    "Cancelled",
    "Design",
    "Experiment",
    "InputError",
    "Outcome",
    "Progress",
    "Run",
    "Scenario",
    "Stage",
    "build_scenario",
    "check_specs",
    "closed_loop_system",
    "compare",
    "controller_system",
    "design",
    "frequency_analysis",
    "load_scenario",
    "paper_figures",
    "parse_scenario",
    "plant_system",
    "restore",
    "scenario_from_state_space",
    "scenario_from_system",
    "tune",
    "warm_up",
]


def __getattr__(name: str) -> Any:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
