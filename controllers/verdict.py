"""A verdict belongs to one law and one problem. The report holds their digests, and is withdrawn if they change."""

from dataclasses import replace
from typing import TypeVar

from separatrix.controllers.file.digest import digests_of
from separatrix.controllers.state_feedback import StateFeedback

Judged = TypeVar("Judged", bound=StateFeedback)

NEVER_VERIFIED = "This controller was not verified."


def with_digest(controller: Judged) -> Judged:
    """Tie the report to the controller as it is now."""
    return replace(controller, report=controller.report | {"digest": digests_of(controller)})


def checked(controller: Judged) -> Judged:
    """With a report that says no more than is known. One from before there were digests is taken at its word."""
    report = controller.report
    if report.get("withdrawn") is True:
        return controller
    if "fixed_at" in report:
        where = report["fixed_at"] and f", at {report['fixed_at']}"
        sentence = (
            f"This is only the state feedback of a larger controller{where}. It needs the whole state, and was not "
            "verified by itself."
        )
    elif changed := _changed_parts(controller):
        parts = " and ".join(filter(None, [", ".join(changed[:-1]), changed[-1]]))
        sentence = (
            f"This controller was changed since it was verified, in its {parts}. The verdict no longer "
            "applies: undo the change, or design it again from its scenario."
        )
    else:
        return controller
    withdrawn = {"withdrawn": True, "passed": False, "headline": sentence, "summary": [sentence]}
    return replace(controller, report={key: each for key, each in report.items() if key != "opening"} | withdrawn)


def why_unverified(controller: StateFeedback) -> str:
    """Of a `checked` controller: a sentence if no trial speaks for it, not even a provisional one."""
    if controller.report and controller.report.get("withdrawn") is not True:
        return ""
    return " ".join(controller.report.get("summary", ())) or NEVER_VERIFIED


def with_same_problem(controller: Judged, scenario: str) -> Judged:
    """With another text of the problem that it was designed for, as with other comments, starts or experiments."""
    reworded = replace(controller := checked(controller), scenario=scenario)
    return with_digest(reworded) if "digest" in controller.report and not why_unverified(controller) else reworded


def _changed_parts(controller: StateFeedback) -> list[str]:
    if "digest" not in controller.report:
        return []
    stored, found = controller.report["digest"], digests_of(controller)
    if not isinstance(stored, dict):
        return ["report"]
    return [key for key in found | stored if found.get(key) != stored.get(key)]
