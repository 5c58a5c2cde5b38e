"""The report's pictures: the phase plane, and the time plots from one start."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from separatrix.app.exploration.layers import View, draw_limits
from separatrix.app.exploration.lines import extent, join
from separatrix.app.exploration.plane import Plane
from separatrix.app.exploration.quantities import Group, Quantity, time_to_show
from separatrix.app.exploration.run_sets import RunSet, has_failed
from separatrix.app.exploration.signal_list import quantities_of
from separatrix.app.exploration.variants import DESIGNED, Variant
from separatrix.app.handout.drawing import Line, padded, plot
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.specs.bounds import Region

_PLANE_SIZE = (760, 460)
_STRIP_SIZE = (376, 190)
_KEPT_STYLES = 4
_FORBIDDEN = {True: ("met", "Out of spec, avoided"), False: ("missed", "Out of spec")}


def phase_plane(run_sets: Sequence[RunSet], plane: Plane, monitor: Monitor) -> str:
    variants = list(dict.fromkeys(variant for run_set in run_sets for variant in run_set.runs))
    starts = plane.project(np.array([run_set.start for run_set in run_sets]))
    traces = {
        variant: [plane.trace(run.x, run.t) for run_set in run_sets if (run := run_set.runs.get(variant))]
        for variant in variants
    }
    settled = [line for line, each in zip(traces[DESIGNED], run_sets, strict=True) if not has_failed(each.main)]
    across, up = (padded(extent(values)) for values in np.vstack([plane.outline, starts, *settled]).T)
    view = View(plane, (*across, *up), _PLANE_SIZE)
    limits: list[Line] = [(drawing.lines[0], "limit") for drawing in draw_limits(run_sets[0].scenario, view, monitor)]
    lines = [(plane.outline, "ranges"), *limits, *((join(traces[each]), style_of(each)) for each in variants[::-1])]
    picture = plot(lines, [(starts, "start")], view.bounds, plane.captions, _PLANE_SIZE)
    others = {"ranges": "Ranges"} | ({"limit": "Limits"} if limits else {})
    place = plane.describe_slice()
    note = place and f"<figcaption>Slice at {escape(place)}. Trajectories are projected onto it.</figcaption>"
    return f"<figure>{legend(variants, others)}{picture}{note}</figure>"


def time_plots(run_set: RunSet, regions: Sequence[Region] = ()) -> str:
    """What the window plots at first, and every other state. `regions` are those that the run's specs forbid."""
    listed = quantities_of(run_set.scenario, run_set, {region.signal for region in regions})
    quantities = [each for each in listed if each.is_usual or each.group is Group.STATES]
    others = {"target": "Target"} if any(each.target is not None for each in quantities) else {}
    others |= {"target": "Set-point"} if any(each.tracked for each in quantities) else {}
    others |= {"limit": "Limits"} if any(each.limits for each in quantities) else {}
    others |= {"ranges": "Soft limit"} if any(each.soft_limits for each in quantities) else {}
    others |= {} if run_set.main.estimates is None else {"estimate": "Estimate"}
    others |= dict(_FORBIDDEN[region.is_met] for region in regions)
    end = time_to_show(run_set, regions)
    strips = (_strip(q, run_set, end, [each for each in regions if each.signal == q.name]) for q in quantities)
    return f"<figure>{legend(run_set.runs, others)}{''.join(strips)}</figure>"


def _strip(quantity: Quantity, run_set: RunSet, end: float, regions: Sequence[Region]) -> str:
    runs = [(quantity.line(run, end), style_of(variant)) for variant, run in run_set.runs.items()]
    span = padded(quantity.span(run_set, [line for line, _ in runs], regions))
    levels = [*((each, "limit") for each in quantity.limits), *((each, "ranges") for each in quantity.soft_limits)]
    lines: list[Line] = [(_outline(region, end, span), _FORBIDDEN[region.is_met][0]) for region in regions]
    lines += [(np.array([[0, level], [end, level]]), style) for level, style in levels]
    lines += [(quantity.target_line(run_set.main, end), "target")]
    lines += [(quantity.line(run_set.main, end, "estimates"), "estimate"), *runs[::-1]]
    return plot(lines, [], (0, end, *span), ("time", quantity.caption), _STRIP_SIZE)


def _outline(region: Region, end: float, span: tuple[float, float]) -> Array:
    if region.line is not None:
        return np.vstack([region.line, region.line[::-1]])  # which encloses nothing
    (low, high), right = np.clip([region.low, region.high], *span), min(region.end, end)
    return np.array([[region.begin, low], [right, low], [right, high], [region.begin, high], [region.begin, low]])


def legend(variants: Iterable[Variant], others: dict[str, str]) -> str:
    entries = [*((style_of(variant), variant.name) for variant in variants), *others.items()]
    swatch = '<span><svg width="26" height="10"><path class="line {}" d="M0 5h26"/></svg> {}</span>'
    return f'<p class="legend">{" ".join(swatch.format(style, escape(name)) for style, name in entries)}</p>'


def style_of(variant: Variant) -> str:
    if variant.kept is not None:
        return f"kept kept{variant.kept % _KEPT_STYLES}"
    return "design" if variant == DESIGNED else "baseline"
