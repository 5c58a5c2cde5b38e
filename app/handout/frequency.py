"""The report's Bode plot of the linearised loop, at each actuator."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.exploration.frequency import Request, analyse
from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.exploration.loop_curve import (
    LoopCurve,
    Unit,
    frequency_span,
    magnitude_span,
    phase_span,
    usual_unit,
)
from separatrix.app.exploration.variants import DESIGNED
from separatrix.app.handout.drawing import Line, padded, plot
from separatrix.app.handout.figures import legend, style_of
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Monitor

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design

_SIZE = (376, 220)
_MOST_ACTUATORS = 4


def bode_plots(design: Design, monitor: Monitor, kept: Sequence[KeptDesign] = ()) -> str:
    """At the set-points' own values, beside LQR and the kept designs. Without a plot, it says why there is none."""
    try:
        loops = analyse(Request(design, tuple((each.variant, each.design) for each in kept)), monitor)
    except InputError as error:
        return f'<p class="muted">{escape(str(error))}</p>'
    plotted = [(name, curves) for name, curves in loops.curves.items() if curves]
    notes = [f"The loop is linearised at {loops.point}."] * loops.main.is_linearised + loops.remarks
    notes += [f"Only the first {_MOST_ACTUATORS} actuators are shown."] * (len(plotted) > _MOST_ACTUATORS)
    figures = "".join(_figure(name, curves, usual_unit(design.scenario)) for name, curves in plotted[:_MOST_ACTUATORS])
    return f'{figures}<p class="muted">{escape(" ".join(notes))}</p>'


def _figure(actuator: str, curves: Sequence[LoopCurve], unit: Unit) -> str:
    own, span = [each for each in curves if each.variant == DESIGNED], frequency_span(curves, unit)
    gains, phases = (
        [gap for each in own for gap in gaps(each, unit)] for gaps in (LoopCurve.gain_gaps, LoopCurve.phase_gaps)
    )
    pictures = []
    for caption, values, level, gaps, up in (
        ("magnitude (dB)", [each.magnitude for each in curves], 0, gains, magnitude_span(curves)),
        ("phase (°)", [each.phase for each in curves], -180, phases, phase_span(curves)),
    ):
        lines: list[Line] = [(np.column_stack([span, [level, level]]), "target")]
        lines += [(each.line(line, unit), style_of(each.variant)) for each, line in zip(curves, values, strict=True)]
        lines += [(gap.line(unit), "limit") for gap in gaps]
        dots: list[Line] = [(gap.line(unit)[1:], "start") for gap in gaps]
        captions = f"frequency ({unit.name})", caption
        pictures.append(plot(lines, dots, (*span, *padded(up)), captions, _SIZE, decades=True, degrees=bool(level)))
    said = " ".join([f"Opened at {actuator}.", *(f"{gap.text}." for gap in (*phases, *gains))])
    key = legend([each.variant for each in curves], {"limit": "Margin"} if gains or phases else {})
    return f"<figure>{key}{''.join(pictures)}<figcaption>{escape(said)}</figcaption></figure>"
