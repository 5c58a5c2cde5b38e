"""separatrix figures SCENARIO -o FOLDER"""

import argparse
import re
import sys
import threading

from separatrix.app.commands import desktop
from separatrix.app.commands.project_file import open_controller
from separatrix.app.commands.terminal import Status, progress_on_stderr
from separatrix.app.figures.folder import FORMATS, figure_files
from separatrix.app.figures.typed import FIGURE_TITLES, KEYWORDS, read_keywords, read_method
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.extension_methods import METHODS, PAPERS_METHODS

HELP = "draw the paper's three figures for a scenario, and write their data"

_FLAGS = {key: f"--{key}" for key in (*KEYWORDS, "format")} | {"starts": "--from", "methods": "--method"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = "a path, the name of a shipped scenario, or a controller file or project, which spares the design"
    parser.add_argument("scenario", metavar="SCENARIO", help=source)
    parser.add_argument("-o", "--output", metavar="FOLDER", required=True, help="it is made if it is missing")
    parser.add_argument("--format", default=FORMATS[0], help=f"one or more of {','.join(FORMATS)}; png by default")
    keys = dict.fromkeys(key for kind in METHODS.values() for key in kind.keys)
    parser.add_argument(
        "--method",
        dest="methods",
        action="append",
        metavar="NAME[,KEY=VALUE...]",
        help=f"repeat it for each; by default {', '.join(PAPERS_METHODS)}. Names: {', '.join(METHODS)}. "
        f"Keys: {', '.join(keys)}",
    )
    for key, keyword in KEYWORDS.items():
        action = "append" if key == "starts" else "store"
        parser.add_argument(_FLAGS[key], dest=key, action=action, metavar=keyword.example, help=keyword.meaning)


def run(options: argparse.Namespace, cancel: threading.Event) -> Status:
    from separatrix import engine
    from separatrix.engine.comparison.redrawing import check_choices

    if obstacle := desktop.library_obstacle():
        raise InputError(obstacle)
    is_designed = options.scenario.lower().endswith((".json", ".separatrix"))
    saved = engine.restore(open_controller(options.scenario)) if is_designed else None
    scenario = saved.scenario if saved else engine.load_scenario(options.scenario)
    try:
        figure_files(options.output, options.format)
        choices = read_keywords(vars(options) | {"starts": ";".join(options.starts or ())})
        choices["methods"] = options.methods and [read_method(method) for method in options.methods]
        check_choices(scenario, **choices)
    except InputError as error:
        key, rest = re.split(r"(?:\.\d+\.?|$)", error.key, maxsplit=1)
        error.key = f"{_FLAGS[key]} {rest}".removesuffix(" name").strip() if key in _FLAGS else error.key
        raise
    with progress_on_stderr() as progress:
        design = saved or engine.design(scenario, progress=progress, cancel=cancel)
    with progress_on_stderr() as progress:
        figures = engine.paper_figures(design, **choices, progress=progress, cancel=cancel)
    from separatrix.app.window.comparison_figure import save_figures

    paths = save_figures(figures, options.output, options.format)
    print(f"Wrote {', '.join(path.name for path in paths)} in {options.output}.", file=sys.stderr)
    for name, title in FIGURE_TITLES.items():
        print(title, *figures.notes[name], sep="\n  ")
    return Status.SUCCESS
