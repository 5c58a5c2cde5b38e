"""A design as HTML."""

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.display import folded, law_html, paragraphs, table
from separatrix.engine.basics.arrays import Array
from separatrix.engine.verification.as_html import opening_html, sections_html
from separatrix.engine.verification.report import Report

_ROUNDING = 1e-12  # of the diagonal: a smaller entry is shown as 0


def design_html(controller: Controller, report: Report, made: str, P: Array | None) -> str:
    """`made` says in words how the law came about."""
    names = [state.name for state in controller.states]
    html = paragraphs(controller.name, made) + opening_html(report.opening()) + law_html(controller)
    if P is not None:
        P = np.where(np.abs(P) > _ROUNDING * np.sqrt(np.abs(np.outer(P.diagonal(), P.diagonal()))), P, 0.0)
        hessian = table(["", *names], ([name, *row] for name, row in zip(names, P, strict=True)))
        html += folded("P, the Hessian of V at the target: twice the S of control.lqr", hessian)
    return html + folded("The rest of the report", sections_html(report))
