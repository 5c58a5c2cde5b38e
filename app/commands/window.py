"""separatrix [PROJECT | SCENARIO | CONTROLLER | MODEL.mat | TABLE.csv]"""

import os

from separatrix import scenarios
from separatrix.app.commands import desktop
from separatrix.app.commands.terminal import program_name
from separatrix.engine.basics.errors import InputError


def run(arguments: list[str], commands: list[str]) -> int:
    path = _file_to_open(arguments, commands)
    if obstacle := desktop.library_obstacle(desktop.platform()) or desktop.display_obstacle():
        example = (
            f"{program_name()} design {path if path and not path.endswith(('.json', '.mat', '.csv')) else 'paper'}"
        )
        raise InputError(f"{obstacle}\nA controller can be designed without the window: {example} -o controller.json")
    from separatrix.app.window.launch import run_window

    return run_window(path)


def _file_to_open(arguments: list[str], commands: list[str]) -> str | None:
    if not arguments:
        return None
    path, *others = arguments
    if not os.path.isfile(path) and path not in scenarios.names():
        from separatrix.engine.scenario.wording import suggestion

        advice = suggestion(path, commands if others else [*commands, *scenarios.names()])
        raise InputError(f"There is no such command, file or shipped scenario. {advice}", source=path)
    if others:
        raise InputError(f"The window opens one file. A command comes first, as in: {program_name()} design {path} ...")
    return path
