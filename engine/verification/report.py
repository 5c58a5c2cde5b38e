"""What the final trial found, in plain words beside its figures."""

from math import inf
from typing import Any

from separatrix.engine.basics.records import to_record
from separatrix.engine.verification.as_html import opening_html, sections_html
from separatrix.engine.verification.figures import (
    Figures,
    InitialState,
    Performance,
    Point,
    counted_noun,
    percent,
    point_text,
)
from separatrix.engine.verification.opening import Opening, opening_of
from separatrix.engine.verification.sections import NO_PROOF, sections_of

__all__ = ["InitialState", "Performance", "Point", "Report", "counted_noun", "no_report", "percent", "point_text"]


class Report(Figures):
    """Sampled evidence, not a proof: the fields of `Figures`, and the sentences that follow from them."""

    def __repr__(self) -> str:
        return f"<Report: {self.verdict}>"

    def _repr_html_(self) -> str:
        return opening_html(self.opening()) + sections_html(self)

    def opening(self) -> Opening:
        """Three plain answers: does it work, how close to optimal is it, and what to watch."""
        return opening_of(self)

    def lines(self) -> list[str]:
        """The opening's three lines, and then the rest under headings, each after an empty line."""
        lines = self.opening().lines()
        for heading, passages in sections_of(self).items():
            lines += ["", f"{heading}:", *passages]
        # Programs look for the verdict as a line of its own.
        return lines + ["", self.verdict, NO_PROOF] * self.tried

    def to_dict(self) -> dict[str, Any]:
        return {**to_record(self), "opening": self.opening()._asdict(), "summary": self.lines()}


def no_report(reason: str) -> Report:
    nothing = Performance(0, inf, inf, inf, ())
    return Report(False, 0, 0, nothing, nothing, inf, inf, inf, 0.0, (), (), (), headline=reason, tried=False)
