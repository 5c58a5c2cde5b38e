"""Pieces of HTML, for what a notebook shows. They set no colours, and so suit any theme."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from html import escape
from itertools import takewhile
from typing import Any

import numpy as np

from separatrix.controllers.digits import shown_range
from separatrix.controllers.errors import ExportError
from separatrix.controllers.formula import formula_of
from separatrix.controllers.laws import form_of
from separatrix.controllers.state_feedback import StateFeedback
from separatrix.controllers.verdict import NEVER_VERIFIED, checked

_GLANCED_DIGITS, _GLANCED_CHARACTERS = 4, 400  # of a formula that is only looked at


def paragraphs(headline: str, *lines: str) -> str:
    return f"<p><b>{escape(headline)}</b></p>" + "".join(f"<p>{escape(line)}</p>" for line in lines)


def table(headings: Sequence[str], rows: Iterable[Iterable[str | float]]) -> str:
    def line(tag: str, cells: Iterable[str | float]) -> str:
        texts = (cell if isinstance(cell, str) else f"{cell + 0.0:.6g}" for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

    return (
        f"<table><thead>{line('th', headings)}</thead><tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
    )


def folded(title: str, html: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{html}</details>"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def controller_html(controller: StateFeedback) -> str:
    controller = checked(controller)
    held = f", with a sample time of {controller.sample_time:g}" if controller.sample_time else ""
    summary = controller.report.get("summary") or [NEVER_VERIFIED]
    opening = takewhile(bool, summary) if "opening" in controller.report else summary[:1]
    return paragraphs(f"{controller.name}: {form_of(controller.law).title}{held}", *opening) + law_html(controller)


def law_html(controller: StateFeedback) -> str:
    """Its signals, and the start of its formula if it has one."""
    html = table(
        ("signal", "", "initially" if controller.gives_inputs else "at the target", "range or limits"),
        _signals(controller),
    )
    with suppress(ExportError):
        formula = formula_of(controller, _GLANCED_DIGITS)
        for name, text in formula.definitions.items():
            shown = text if len(text) <= _GLANCED_CHARACTERS else text[: text.rfind(" ", 0, _GLANCED_CHARACTERS)] + " …"
            html += f"<p><code>{escape(f'{name} = {shown}')}</code></p>"
        html += f"<p><small>{escape(formula.remarks[0])} <code>formula()</code> gives it in full.</small></p>"
    return html


def _signals(controller: StateFeedback) -> Iterator[list[str | float]]:
    is_direct = controller.gives_inputs
    groups: tuple[tuple[str, Any, Any, Any], ...] = (
        (
            "state",
            controller.states,
            [""] * len(controller.states) if is_direct else controller.target,
            controller.ranges,
        ),
        ("input", controller.inputs, controller.first_input, controller.limits),
        *(("set-point", [each], [each.value], [(each.low, each.high)]) for each in controller.setpoints),
    )
    for kind, signals, values, spans in groups:
        for signal, value, (low, high) in zip(signals, values, spans, strict=True):
            span = "" if np.isinf([low, high]).all() else shown_range(low, high, " to ")
            yield [with_unit(signal.name, signal.unit), kind, value, span]
