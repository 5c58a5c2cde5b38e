"""The report's pictures: the phase plane, and the time plots of one race."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from separatrix.app.exploration.contenders import DESIGNED, Contender
from separatrix.app.exploration.layers import View, draw_limits
from separatrix.app.exploration.lines import extent, join
from separatrix.app.exploration.plane import Plane
from separatrix.app.exploration.quantities import Quantity, quantities_of
from separatrix.app.exploration.races import Race, has_failed
from separatrix.app.handout.drawing import Line, padded, plot
from separatrix.engine.basics.progress import Monitor

_PLANE_SIZE = (760, 460)
_STRIP_SIZE = (376, 190)
_KEPT_STYLES = 4


def phase_plane(races: Sequence[Race], plane: Plane, monitor: Monitor) -> str:
    contenders = list(races[0].runs)
    starts = plane.project(np.array([race.start for race in races]))
    traces = {
        contender: [plane.trace(race.runs[contender].x, race.runs[contender].t) for race in races]
        for contender in contenders
    }
    settled = [line for line, race in zip(traces[DESIGNED], races, strict=True) if not has_failed(race.lead)]
    across, up = (padded(extent(values)) for values in np.vstack([plane.outline, starts, *settled]).T)
    view = View(plane, (*across, *up), _PLANE_SIZE)
    limits: list[Line] = [(drawing.lines[0], "limit") for drawing in draw_limits(races[0].scenario, view, monitor)]
    lines = [(plane.outline, "ranges"), *limits, *((join(traces[each]), _style(each)) for each in contenders[::-1])]
    picture = plot(lines, [(starts, "start")], view.bounds, plane.captions, _PLANE_SIZE)
    others = {"ranges": "Ranges"} | ({"limit": "Limits"} if limits else {})
    held = plane.describe_slice()
    note = held and f"<figcaption>Slice at {escape(held)}. Trajectories are projected onto it.</figcaption>"
    return f"<figure>{_legend(contenders, others)}{picture}{note}</figure>"


def time_plots(race: Race) -> str:
    quantities = quantities_of(race.scenario)
    others = {"target": "Target"} | ({"limit": "Limits"} if any(each.limits for each in quantities) else {})
    others |= {} if race.lead.estimates is None else {"estimate": "Estimate"}
    return f"<figure>{_legend(race.runs, others)}{''.join(_strip(each, race) for each in quantities)}</figure>"


def _strip(quantity: Quantity, race: Race) -> str:
    runs = {_style(contender): quantity.line(run, race.duration) for contender, run in race.runs.items()}
    lines: list[Line] = [(np.array([[0, limit], [race.duration, limit]]), "limit") for limit in quantity.limits]
    lines += [(quantity.target_line(race.lead, race.duration), "target")]
    lines += [(quantity.line(race.lead, race.duration, "estimates"), "estimate")]
    lines += [(line, style) for style, line in reversed(runs.items())]
    span = padded(quantity.span(race, list(runs.values())))
    return plot(lines, [], (0, race.duration, *span), ("time", quantity.caption), _STRIP_SIZE)


def _legend(contenders: Iterable[Contender], others: dict[str, str]) -> str:
    entries = [*((_style(contender), contender.name) for contender in contenders), *others.items()]
    swatch = '<span><svg width="26" height="10"><path class="line {}" d="M0 5h26"/></svg> {}</span>'
    return f'<p class="legend">{" ".join(swatch.format(style, escape(name)) for style, name in entries)}</p>'


def _style(contender: Contender) -> str:
    if contender.kept is not None:
        return f"kept kept{contender.kept % _KEPT_STYLES}"
    return "design" if contender == DESIGNED else "lqr"
