"""How often a local law is far from optimal, which a hundred starts are too few to show."""

import numpy as np
from designs import designed

from separatrix.engine import Outcome
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import Settings
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.contest import Contest
from separatrix.engine.manifold.aiming.covering import cover
from separatrix.engine.manifold.aiming.scouting import Scout
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.manifold.aiming.starts import uniform
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import build_model

PLANTS = ("van_der_pol", "pendulum")
STARTS = 3000
THRESHOLDS = (0.5, 2.0, 10.0)  # percent


def table() -> str:
    header = " | ".join(f"excess over {threshold:g} %" for threshold in THRESHOLDS)
    lines = [f"| plant | settled | compared | {header} |", "|---" * (3 + len(THRESHOLDS)) + "|"]
    for plant in PLANTS:
        lines.append(f"| {plant} | {' | '.join(_cells(plant))} |")
    return "\n".join(lines)


def _cells(plant: str) -> list[str]:
    """The optimal costs come from an atlas grown apart from the design, with several times its curves."""
    result, rng = designed(plant), np.random.default_rng(1)
    model = build_model(result.scenario)
    riccati = solve_riccati(model)
    solver = CurveSolver(model, riccati, local_manifold(model, riccati, Settings()), Settings(), Monitor())
    atlas, scout = Atlas(solver), Scout(solver)
    contest = Contest(atlas)
    cover(atlas, scout, 200, rng)
    atlas.add(scout.search(uniform(model, 30, rng), 6, rng))
    for _ in range(4):
        atlas.aim(uniform(model, 400, rng))
        contest.hold(300)
    starts = uniform(model, STARTS, rng)
    optimal = np.array([curve.value[0] if curve else np.nan for curve in atlas.aim(starts)])
    costs, outcomes = result.loop.costs(model.unscaled(starts))
    excess = 100 * (costs / optimal - 1)
    settled = f"{outcomes.count(Outcome.SETTLED)}/{STARTS}"
    return [settled, str(np.isfinite(optimal).sum()), *(str((excess > limit).sum()) for limit in THRESHOLDS)]


if __name__ == "__main__":
    print(table())
