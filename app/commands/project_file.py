"""A project in the place of a command's SCENARIO or CONTROLLER."""

from pathlib import Path
from typing import TYPE_CHECKING

from separatrix.app.commands.terminal import program_name
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.app.project.contents import Project
    from separatrix.controllers import Controller
    from separatrix.engine import Scenario


def open_scenario(name: str) -> "Scenario":
    """Of a scenario file, a shipped scenario or a project."""
    from separatrix import engine

    project = _project_in(name)
    return engine.parse_scenario(project.text, name) if project else engine.load_scenario(name)


def open_controller(name: str) -> "Controller":
    """Of a controller file, or a project's current design with the name, starts and experiments that it has now."""
    from separatrix.controllers import load_controller

    project = _project_in(name)
    return _current_controller(project, name) if project else load_controller(name)


def _project_in(name: str) -> "Project | None":
    from separatrix.app.project.contents import names_a_project
    from separatrix.app.project.file import read_project

    if not names_a_project(name):
        return None
    project, faults = read_project(Path(name).expanduser())
    if faults:
        raise InputError(f"{' '.join(faults)} The window offers what can be read: {program_name()} {name}", source=name)
    return project


def _current_controller(project: "Project", name: str) -> "Controller":
    from dataclasses import replace

    from separatrix import engine
    from separatrix.app.document.differences import differences
    from separatrix.app.document.document import problem_of
    from separatrix.controllers.verdict import with_same_problem

    scenario = engine.parse_scenario(project.text, name)
    remedy = f"Design in the window and save, or run: {program_name()} design {name} -o controller.json"
    if project.designs.current is None:
        raise InputError(f"This project has no current design. {remedy}", source=name)
    controller = project.designs.current.controller
    if problem_of(controller.scenario) != problem_of(project.text):
        changed = ", ".join(each.place for each in differences(controller.scenario, project.text)[:3])
        reason = f"This project's design is stale: {changed or 'the problem'} changed since it was made."
        raise InputError(f"{reason} {remedy}", source=name)
    return replace(with_same_problem(controller, project.text), name=scenario.name or controller.name)
