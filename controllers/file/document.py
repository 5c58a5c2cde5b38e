"""A controller as JSON data, and back."""

import math
from typing import Any

import numpy as np

from separatrix.controllers.arrays import Array
from separatrix.controllers.coverage import Coverage
from separatrix.controllers.file.delay import delay_data, read_delay
from separatrix.controllers.file.feedback import check_limits, read_program
from separatrix.controllers.file.node import Node
from separatrix.controllers.file.regulation import read_regulation, regulation_data
from separatrix.controllers.file.schedule import read_schedule, schedule_data
from separatrix.controllers.file.text import check_depth
from separatrix.controllers.laws import STORED_FORMS, Form, Law, form_of
from separatrix.controllers.runtime.tables import Table
from separatrix.controllers.state_feedback import Signal, StatedConstraint, StateFeedback

KIND = "separatrix controller"
FORMAT = 3
MAX_SIGNALS = 100


def format_of(controller: StateFeedback) -> int:
    """The lowest that holds it, so that earlier releases open all that they can."""
    loop = controller.regulation
    removal = loop and loop.removal
    has_new_keys = (loop and loop.estimator.first_share < 1) or (removal and (removal.formulas or removal.guarded))
    wraps = any(each.turn for each in controller.setpoints)
    has_erf = any("erf" in routine.operations for routine in controller.tables.routines)
    return 3 if has_new_keys or wraps or has_erf else form_of(controller.law).first_format


def to_document(controller: StateFeedback) -> dict[str, Any]:
    """What a reader looks for comes first, and the long tables last."""
    form, coverage = form_of(controller.law), controller.coverage
    return {
        "kind": KIND,
        "format": format_of(controller),
        "name": controller.name,
        "states": [_state(controller, index) for index in range(len(controller.states))],
        "inputs": [_input(controller, index) for index in range(len(controller.inputs))],
        "disturbances": [vars(signal) for signal in controller.disturbances],
        "constraints": controller.constraints and [_stated(each) for each in controller.constraints],
        "sample_time": controller.sample_time,
        "scenario": controller.scenario.split("\n"),
        "settings": controller.settings,
        "report": controller.report,
        "feedback": {
            "steps": controller.feedback.steps,
            "results": controller.feedback.results,
            "shifts": controller.shifts,
        },
        "schedule": controller.schedule and schedule_data(controller.schedule),
        "regulation": controller.regulation and regulation_data(controller.regulation),
        **({"delay": delay_data(controller.delay)} if controller.delay else {}),
        "law": {"kind": form.kind} | {table.name: table.stored(controller.law) for table in form.tables},
        "coverage": {"box": coverage.box, "centres": coverage.centres, "radii": coverage.radii},
        "evidence": controller.evidence,
    }


def _state(controller: StateFeedback, index: int) -> dict[str, Any]:
    return vars(controller.states[index]) | {
        "target": controller.target[index],
        "scale": controller.scale[index],
        "angle": controller.angles[index],
        "range": controller.ranges[index],
    }


def _input(controller: StateFeedback, index: int) -> dict[str, Any]:
    limits = [None if math.isinf(limit) else limit for limit in controller.limits[index].tolist()]
    initial = {} if controller.initial is None else {"initial": controller.initial[index]}
    most = math.inf if controller.max_change is None else controller.max_change[index]
    moves = {"max_change": most} if math.isfinite(most) else {}
    return vars(controller.inputs[index]) | {"limits": limits} | initial | moves


def _stated(constraint: StatedConstraint) -> dict[str, Any]:
    return {key: value for key, value in vars(constraint).items() if value is not None}


def from_document(data: Any) -> StateFeedback:
    root = Node(data)
    _check_format(root)
    states, inputs = root["states"].items(1, MAX_SIGNALS), root["inputs"].items(1, MAX_SIGNALS)
    disturbances = root["disturbances"].items(0, MAX_SIGNALS)
    scale = np.array([_positive(state["scale"]) for state in states])
    angles = np.array([state["angle"].flag() for state in states])
    n, m, form = len(states), len(inputs), _form(root)
    schedule = read_schedule(root["schedule"], n, m, is_bare=form.gives_inputs) if root.has("schedule") else None
    k = len(schedule.setpoints) if schedule else 0
    shifts = root["feedback"].has("shifts") and root["feedback"]["shifts"].flag()
    arguments = n + (m if form.gives_inputs else n) + (schedule.size if schedule else 0) + shifts * (n + m)
    regulation = read_regulation(
        root, n, m, schedule.size if schedule else 0, shifts=shifts, is_direct=form.gives_inputs
    )
    loads = len(regulation.estimator.loaded) if regulation else 0
    controller = StateFeedback(
        name=root["name"].text(),
        scenario="\n".join(line.text() for line in root["scenario"].items()),
        states=_signals(states),
        inputs=_signals(inputs),
        disturbances=_signals(disturbances),
        target=np.array([state["target"].number() for state in states]),
        scale=scale,
        angles=angles,
        ranges=np.array([state["range"].interval() for state in states]),
        limits=np.array([signal["limits"].interval(open_ended=True) for signal in inputs]),
        law=_law(root["law"], form, 2 * np.pi * angles / scale, m, k),
        feedback=read_program(root["feedback"], arguments, m + len(disturbances)),
        coverage=_coverage(root["coverage"], n),
        settings=_free_data(root["settings"]),
        report=_report(root["report"]),
        evidence=_free_data(root["evidence"]),
        sample_time=_optional(root, "sample_time"),
        schedule=schedule,
        regulation=regulation,
        constraints=_constraints(root),
        initial=np.array([_initial(signal) for signal in inputs]) if form.gives_inputs else None,
        max_change=np.array([_optional(each, "max_change") or np.inf for each in inputs])
        if form.gives_inputs
        else None,
        delay=read_delay(root["delay"], n, m, k + loads) if form.gives_inputs and root.has("delay") else None,
    )
    try:
        _ = controller.depth
    except ValueError as error:
        raise root["law"].error(f"{error}.") from None
    check_limits(controller)
    return controller


def _check_format(root: Node) -> None:
    if not isinstance(root.value, dict) or root.value.get("kind") != KIND:
        raise root.error(f'this is JSON, but not a controller file, which contains "kind": "{KIND}".')
    number = root["format"].number()
    if number > FORMAT:
        raise root.error(
            f"the file has format {number:g}, from a newer Separatrix. This one reads format {FORMAT}: upgrade it."
        )
    if number not in range(1, FORMAT + 1):
        raise root["format"].expected(f"a whole number from 1 to {FORMAT}")


def _signals(nodes: list[Node]) -> tuple[Signal, ...]:
    signals: dict[str, Signal] = {}
    for node in nodes:
        name = node["name"].text()
        if not name or name in signals:
            raise node["name"].expected("a name of its own")
        signals[name] = Signal(name, node["unit"].text())
    return tuple(signals.values())


def _constraints(root: Node) -> tuple[StatedConstraint, ...] | None:
    """Format 1 had none, and the first files of format 2 do not list theirs."""
    if not root.has("constraints"):
        return () if root["format"].number() == 1 else None
    return tuple(
        StatedConstraint(each["text"].text(), each["exact"].flag(), _optional(each, "penalty"))
        for each in root["constraints"].items()
    )


def _optional(node: Node, key: str) -> float | None:
    return _positive(node[key]) if node.has(key) else None


def _positive(node: Node) -> float:
    if node.number() < 1e-300:  # so that its inverse is finite
        raise node.expected("a positive number")
    return node.number()


def _initial(signal: Node) -> float:
    """The loop gives it until the law gives another."""
    low, high = signal["limits"].interval(open_ended=True)
    if not low <= signal["initial"].number() <= high:
        raise signal["initial"].expected("a number within the limits")
    return signal["initial"].number()


def _form(root: Node) -> Form:
    node = root["law"]["kind"]
    if (form := STORED_FORMS.get(node.text())) is None:
        raise node.error(f"the law {node.text()[:40]!r} is not known. It may be from a newer Separatrix.")
    is_too_old = form.first_format > max(root["format"].number(), 2)
    if is_too_old or (form.gives_inputs and not root.has("sample_time")):
        raise node.error(f"{form.title} needs format {form.first_format}{' and a sample_time' * form.gives_inputs}.")
    if form.gives_inputs and root["disturbances"].items():
        raise node.error(f"{form.title} has no disturbances.")
    return form


def _law(node: Node, form: Form, period: Array, m: int, setpoints: int) -> Law:
    n = len(period)
    if not setpoints and any("SETPOINTS" in table.shape for table in form.tables):
        raise node.error('this law follows set-points, and the file has no "schedule".')
    sizes = {"STATES": n, "PAIRS": n * (n + 1) // 2, "INPUTS": m, "SETPOINTS": setpoints}
    tables = {table.name: table.restored(node[table.name].table(table, sizes), n) for table in form.tables}
    try:
        return form.build(period=period, **tables)
    except ValueError as error:
        raise node.error(f"{error}.") from None


def _coverage(node: Node, n: int) -> Coverage:
    box = node["box"]
    sizes: dict[str, int] = {}
    return Coverage(
        box=None if box.value is None else np.array([side.interval() for side in box.items(n, n)]),
        centres=node["centres"].array(("BALLS", n), sizes),
        radii=node["radii"].table(Table("radii", ("BALLS",), "", least=0, may_be_empty=True), sizes),
    )


def _free_data(node: Node) -> dict[str, Any]:
    check_depth(node.mapping())
    return node.mapping()


def _report(node: Node) -> dict[str, Any]:
    if "summary" in node.mapping():
        for line in node["summary"].items():
            line.text()
    return _free_data(node)
