"""A report as HTML, for a notebook and for the page to hand on. It sets no colours."""

from collections.abc import Collection
from html import escape

from separatrix.engine.verification.figures import Figures
from separatrix.engine.verification.opening import Opening
from separatrix.engine.verification.sections import NO_PROOF, Heading, sections_of


def opening_html(opening: Opening) -> str:
    pairs = opening.questions_and_answers()
    return "".join(f"<p><strong>{question}</strong> {escape(answer)}</p>" for question, answer in pairs)


def sections_html(report: Figures, headings: Collection[Heading] = tuple(Heading)) -> str:
    """The verdict in one sentence comes with the method, last."""
    html = "".join(
        f"<h3>{heading}</h3><ul>{''.join(f'<li>{escape(passage)}</li>' for passage in passages)}</ul>"
        for heading, passages in sections_of(report).items()
        if heading in headings
    )
    return html + f"<p>{escape(report.verdict)} {NO_PROOF}</p>" * (report.tried and Heading.METHOD in headings)
