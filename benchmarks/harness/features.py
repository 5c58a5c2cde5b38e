"""The table of docs/features.md, and one small pendulum that can be given any set of its features."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from separatrix.engine import Scenario, build_scenario
from separatrix.engine.basics.arrays import Array

PAGE = Path(__file__).parents[2] / "docs" / "features.md"
WORKS = "✓"
# The short name of each feature, by words of its row. Those of an MPC problem are the last.
FEATURES = {
    "angle": "Angles",
    "mass": "Mass matrix",
    "table": "Tables",
    "measurements": "Measurements",
    "offset_free": "offset_free",
    "max_bytes": "max_bytes",
    "limits": "Limits on states",
    "nonaffine": "Non-affine inputs",
    "setpoints": "Set-points",
    "disturbances": "Disturbances",
    "sphere": "sphere",
    "polynomial": "polynomial",
    "horizon": "Horizon",
    "discrete": "Discrete model",
    "moves": "max_change",
    "delay": "Delay",
    "soft": "Soft constraints",
    "moving": "Moving reference",
}
OF_MPC = frozenset(list(FEATURES)[-6:])

SAMPLE_TIME, HORIZON, DELAY = 0.2, 6, 2  # the last two in samples
TOP_SPEED, SOFT_SPEED, MAX_CHANGE = 0.5, 0.3, 0.5
DRAG = {"x": [-4, -1, 0, 1, 4], "y": [-5, -1, 0, 0.8, 4]}


def tables_on_page() -> list[list[list[str]]]:
    """The cells of each table, row by row, without the line under its heading."""
    tables = re.findall(r"(?:^\|.*\n)+", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    rows = [[line for line in table.splitlines() if "---" not in line] for table in tables]
    return [[[cell.strip() for cell in line.strip("|").split("|")] for line in table] for table in rows]


def marks_of_pairs() -> dict[tuple[str, str], str]:
    """WORKS, or the letter of a refusal."""
    rows = tables_on_page()[0][1:]
    names = [name for title, *_ in rows for name, words in FEATURES.items() if words in title]
    assert names == list(FEATURES), "the page and FEATURES must have the same rows"
    return {
        (names[column], names[row]): cells[1 + column].strip("*")
        for row, cells in enumerate(rows)
        for column in range(row)
    }


def scenario_with(features: Collection[str], reach: float = 1.5, **design: Any) -> Scenario:
    """`reach` is half the range of the angle. Raises InputError where loading refuses the features."""
    is_mpc = bool(OF_MPC & set(features))
    x: dict[str, Any] = {"range": [-reach, reach]}
    v: dict[str, Any] = {"range": [-0.4, 0.4]}
    u: dict[str, Any] = {"limits": [-2, 2]}
    parts: dict[str, dict[str, Any]] = {key: {} for key in ("definitions", "constraints", "hardware", "setpoints")}
    drive, drag, acceleration, error = "u", "0.4*v", "torque", "x"
    others = f" + 0.1*v^2 + 0.3*v^4 + 0.1*{'u' if is_mpc else '(u - target(u))'}^2"  # v^4, or LQR would do

    if "angle" in features:
        x["angle"] = True
    if "mass" in features:
        parts["unknowns"] = {"a": "1.4*a + 0.4*cos(x)*b = torque", "b": "0.4*cos(x)*a + b = 0"}
        acceleration = "a"
    if "table" in features:
        parts["tables"], drag = {"drag": DRAG | {"smooth": True}}, "drag(v)"
    if "measurements" in features:
        parts["measurements"] = {"encoder": {"value": "x", "noise": 1e-4}}
        if "limits" in features:  # an encoder's first sample shows no speed, which would then break its limit
            parts["measurements"] = {"mixed": {"value": "x + v", "noise": 1e-5}, "speed": {"value": "v", "noise": 1e-5}}
    if "offset_free" in features:
        parts["hardware"]["offset_free"] = ["x"]
    if "max_bytes" in features:
        parts["hardware"]["max_bytes"] = max_bytes(features)
    if "limits" in features:
        v["limits"] = [-TOP_SPEED, TOP_SPEED]
    if "nonaffine" in features:
        drive = "2*tanh(u/2)"
    if "setpoints" in features or "moving" in features:
        parts["setpoints"]["r"], x["target"], error = {"value": 0, "range": [-0.4, 0.4]}, "r", "x - r"
    if "disturbances" in features:
        parts["disturbances"], drive, others = {"w": {}}, f"{drive} + 0.5*w", f"{others} - w^2"
    if "sphere" in features:
        design["placement"] = "sphere"
    if "polynomial" in features:
        design["law"] = "polynomial"
    if "delay" in features:
        u["delay"] = round(DELAY * SAMPLE_TIME, 9)
    if "soft" in features:
        parts["constraints"]["gentle"] = {"holds": f"v <= {SOFT_SPEED}", "penalty": 1}
    if "moving" in features:
        parts["setpoints"]["r"]["rate"], parts["setpoints"]["trend"] = "trend", {"value": 0, "range": [-0.05, 0.05]}
    if is_mpc:
        parts["hardware"]["sample_time"] = SAMPLE_TIME

    parts["definitions"]["torque"] = f"{drive} - 0.5*sin(x) - {drag}"
    cost: dict[str, Any] = {"running": f"2*(1 - cos({error})){others}"}
    if "horizon" in features or "discrete" in features:
        cost = {"stage": f"{SAMPLE_TIME}*({cost['running']})"}
    if "horizon" in features:
        cost["horizon"] = round(HORIZON * SAMPLE_TIME, 9)
    if "moves" in features:
        u["max_change"], cost["stage"] = MAX_CHANGE, f"{cost.get('stage', 0)} + 0.01*change(u)^2"
    if "discrete" in features:
        x["next"], v["next"] = f"x + {SAMPLE_TIME}*v", f"v + {SAMPLE_TIME}*{acceleration}"
    else:
        x["rate"], v["rate"] = "v", acceleration
    return build_scenario(states={"x": x, "v": v}, inputs={"u": u}, cost=cost, design=design, **parts)


def max_bytes(features: Collection[str]) -> int:
    """Less than a network would take, with more for the tables of a loop that has every part."""
    return 2000 if {"measurements", "offset_free", "delay"} <= set(features) else 1000


def rates_by_hand(features: Collection[str], x: Array, v: Array, u: Array, w: float) -> Array:
    """The same plant, with nothing of the product's."""
    drive = 2 * np.tanh(u / 2) if "nonaffine" in features else u
    drag = _DRAG(v) if "table" in features else 0.4 * v
    inertia = 1.4 - (0.4 * np.cos(x)) ** 2 if "mass" in features else 1
    return np.array([v, (drive + 0.5 * w - 0.5 * np.sin(x) - drag) / inertia])


_DRAG = PchipInterpolator(DRAG["x"], DRAG["y"])
