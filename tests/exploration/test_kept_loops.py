"""The loops of kept designs, after the plant was changed."""

from support.specified_plants import PHASE_MARGIN, mass

from separatrix.app.exploration.frequency import Request, analyse
from separatrix.app.exploration.variants import Variant
from separatrix.engine import design, parse_scenario
from separatrix.engine.basics.progress import Monitor

BRIEF = mass().replace("[1, 0]", "{ x = 1 }") + "[design]\nverification_starts = 5"
WITH_A_LAG = BRIEF.replace('"u/m"', '"a/m"').replace(
    "[inputs]", 'a = { rate = "9*(u - a)", range = [-2, 2] }\n[inputs]'
)


def test_a_design_kept_before_a_state_was_added_has_the_margin_of_its_own_model():
    kept, today = (design(parse_scenario(text)) for text in (BRIEF, WITH_A_LAG))
    request = Request(today, ((Variant("Before", 0), kept),), today.scenario.experiments["step"])
    table = analyse(request, Monitor()).table("u")
    assert (table.rows[-1], table.cells[-1][0]) == ("Before (own model)", f"{PHASE_MARGIN:.3g}°")
