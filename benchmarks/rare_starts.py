"""Whether a report's claim holds on many fresh starts, whose optima come from a search apart from the design."""

from collections.abc import Iterator

import numpy as np
from choosing import chosen
from ipopt_peer import optimal_cost

from separatrix.engine import Design, Outcome, Scenario, design, load_scenario
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import Settings
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.contest import Contest
from separatrix.engine.manifold.aiming.covering import add_curves, cover
from separatrix.engine.manifold.aiming.search import costs_of, new_search
from separatrix.engine.manifold.aiming.starts import at_random, outward
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import build_model

PLANTS, SEEDS, STARTS, CHECKED = ("van_der_pol", "pendulum"), range(4), 3000, 20

_HEADER = (
    "plant | seed | claimed: fails | found | claimed: fails or over 1 % | found | 95th percentile | worst "
    "| most that IPOPT saves"
)


def separate_optima(scenario: Scenario) -> tuple[Array, Array]:
    """Starts and their costs, from an atlas with several times a design's curves and scouts."""
    model, rng = build_model(scenario), np.random.default_rng(12345)
    search = new_search(local_manifold(model, solve_riccati(model), Settings()), Settings(), Monitor())
    atlas = Atlas(model.period)
    contest = Contest(atlas, search)
    cover(atlas, search, 300, rng, np.inf)
    for _ in range(4):
        add_curves(atlas, search, outward(model, 400, rng), rng)
        contest.scout(40, 4, rng)
        contest.hold(300)
    z = at_random(model, STARTS, rng)
    return model.unscaled(z), costs_of(search.cheapest(atlas, z, rng))


def cells(result: Design, starts: Array, optimal: Array, peer: dict[int, float]) -> Iterator[str]:
    """IPOPT may lower the optimum of the worst starts. A start with no optimum counts as too dear."""
    costs, outcomes = result.loop.costs(starts)
    costs = np.where([outcome is Outcome.SETTLED for outcome in outcomes], costs, np.inf)
    worst = np.argsort(-costs / optimal)[:CHECKED].tolist()
    for row in set(worst) - set(peer):
        run = result.simulate(starts[row])
        peer[row] = optimal_cost(result.scenario, starts[row], guesses=3, trajectories=[(run.t, run.x, run.u)])
    least = optimal.copy()
    least[worst] = np.fmin(optimal[worst], [peer[row] for row in worst])
    excess, report = 100 * (costs / least - 1), result.report
    shares = report.failure_bound, np.isinf(costs).mean(), report.excess_bound, np.mean(~(excess <= report.required))
    figures = *(100 * share for share in shares), *np.nanquantile(excess, [0.95, 1], method="higher")
    yield from (f"{figure:.2g} %" for figure in (*figures, 100 * np.nanmax(1 - least / optimal)))


if __name__ == "__main__":
    print(f"| {_HEADER} |\n{'|---' * (_HEADER.count('|') + 1)}|")
    for plant in chosen(PLANTS, __doc__):
        scenario, peer = load_scenario(plant), {}
        known = separate_optima(scenario)
        for seed in SEEDS:
            row = cells(design(scenario.with_settings(seed=seed)), *known, peer)
            print(f"| {plant} | {seed} | {' | '.join(row)} |", flush=True)
