"""The local law in files and exports. `separatrix.controllers.laws.patches.law` states the formula."""

from collections.abc import Mapping, Sequence

import numpy as np

from separatrix.controllers.laws.form import WRAP_OPERATIONS, Effort, Form, Listing, Table, costate_labels, numbered
from separatrix.controllers.laws.patches.law import CAP, SLACK, TINY, PatchLaw

_CONSTANTS = f"cap = {CAP}, slack = {SLACK}, tiny = {TINY}"

_PYTHON = f'''\
_CAP, _SLACK, _TINY = {CAP}, {SLACK}, {TINY}


def _matrices(triangles):
    """Symmetric (n, n, patches) from upper triangles. With the patches last, NumPy works along long rows."""
    rows, columns = np.triu_indices(len(TARGET))
    matrices = np.empty((len(TARGET), len(TARGET), len(triangles)))
    matrices[rows, columns] = matrices[columns, rows] = triangles.T
    return matrices


_CENTRES, _COSTATES = CENTRES.T.copy(), COSTATES.T.copy()
_HESSIANS, _METRICS = _matrices(HESSIANS), _matrices(METRICS)
_ANGLES = np.flatnonzero(PERIOD).tolist()


def _dots(a, b):
    return np.einsum("ik,ik->k", a, b)


def _costate(z):
    d = z[:, None] - _CENTRES
    for i in _ANGLES:
        d[i] -= PERIOD[i] * np.floor(d[i] / PERIOD[i] + 0.5)
    change = np.einsum("ijk,jk->ik", _HESSIANS, d)
    pull = np.einsum("ijk,jk->ik", _METRICS, d)
    squared = np.abs(_dots(pull, d))
    distance = np.sqrt(squared)
    penalty = squared * distance
    score = VALUES + _dots(_COSTATES, d) + _dots(change, d) / 2 + penalty

    leader = score.argmin()
    behind, margin = score - score[leader], BLEND * abs(score[leader]) + _TINY + penalty / 2
    near = np.flatnonzero(behind < margin)
    if not len(near):  # the scores overflowed
        return np.full(len(z), np.nan)
    first = near.searchsorted(leader)
    costates, pull = _COSTATES[:, near] + change[:, near], pull[:, near]
    error = 3 * distance[near] * np.sqrt(_dots(pull, pull))
    leading = costates[:, first]
    gap = costates - leading[:, None]
    size = np.sqrt(leading @ leading)
    allowed = np.minimum(error + error[first], _CAP * size) + (_SLACK * size + _TINY)
    agreement = np.minimum(np.maximum(2 - np.sqrt(_dots(gap, gap)) / allowed, 0), 1)
    weights = (1 - behind[near] / margin[near]) ** 2 * agreement
    return costates @ weights / weights.sum()
'''

_C = (
    f"static const real cap = (real){CAP}, slack = (real){SLACK}, tiny = (real){TINY};\n"
    + """
/* What a patch says at z. */
typedef struct {
    real offset[STATES], costate[STATES];
    real distance, penalty, score, error;
} prediction;

static real length_of(const real *v)
{
    real squared = 0;
    for (int i = 0; i < STATES; i++) squared += v[i] * v[i];
    return $sqrt(squared);
}

/* The product of a symmetric matrix, stored as its upper triangle, and v. */
static void multiply(const real *triangle, const real *v, real *product)
{
    for (int i = 0; i < STATES; i++) product[i] = 0;
    for (int i = 0; i < STATES; i++) {
        product[i] += AT(*triangle) * v[i];
        triangle++;
        for (int j = i + 1; j < STATES; j++, triangle++) {
            product[i] += AT(*triangle) * v[j];
            product[j] += AT(*triangle) * v[i];
        }
    }
}

/* Sets the offset, distance, penalty and score of patch k. */
static void score_patch(long k, const real *z, prediction *patch)
{
    real *d = patch->offset, value = AT(values[k]), squared = 0;
    for (int i = 0; i < STATES; i++) d[i] = wrap(z[i] - AT(centres[k][i]), AT(period[i]));
    for (int i = 0, pair = 0; i < STATES; i++) {
        real slope = AT(costates[k][i]) + AT(hessians[k][pair]) * d[i] / 2, pull = AT(metrics[k][pair]) * d[i] / 2;
        pair++;
        for (int j = i + 1; j < STATES; j++, pair++) {
            slope += AT(hessians[k][pair]) * d[j];
            pull += AT(metrics[k][pair]) * d[j];
        }
        value += slope * d[i];
        squared += 2 * pull * d[i];
    }
    patch->distance = $sqrt($fabs(squared));
    patch->penalty = $fabs(squared) * patch->distance;
    patch->score = value + patch->penalty;
}

/* Adds the costate and its error bound to a patch that has its score. */
static void complete_patch(long k, prediction *patch)
{
    real pull[STATES];
    multiply(hessians[k], patch->offset, patch->costate);
    for (int i = 0; i < STATES; i++) patch->costate[i] += AT(costates[k][i]);
    multiply(metrics[k], patch->offset, pull);
    patch->error = 3 * patch->distance * length_of(pull);
}

static void find_leader(const real *z, prediction *leader)
{
    long best = 0;
    real least = (real)INFINITY;
    for (long k = 0; k < PATCHES; k++) {
        score_patch(k, z, leader);
        if (leader->score < least) {
            least = leader->score;
            best = k;
        }
    }
    score_patch(best, z, leader);
    complete_patch(best, leader);
}

/* 1 on the leader's sheet and 0 on another. */
static real agreement_of(const prediction *patch, const prediction *leader)
{
    real gap[STATES], agreement, size = length_of(leader->costate), error = patch->error + leader->error;
    if (error > cap * size) error = cap * size;
    for (int i = 0; i < STATES; i++) gap[i] = patch->costate[i] - leader->costate[i];
    agreement = 2 - length_of(gap) / (error + slack * size + tiny);
    return agreement < 0 ? 0 : agreement > 1 ? 1 : agreement;
}

/* Scores are computed twice, so that no memory grows with the number of patches. */
static void law_costate(const real *z, real *costate)
{
    prediction leader, patch;
    real total = 0;
    find_leader(z, &leader);
    for (int i = 0; i < STATES; i++) costate[i] = 0;
    for (long k = 0; k < PATCHES; k++) {
        score_patch(k, z, &patch);
        const real behind = patch.score - leader.score;
        const real margin = AT(blend) * $fabs(leader.score) + patch.penalty / 2 + tiny;
        if (behind < margin) {
            complete_patch(k, &patch);
            const real weight = (1 - behind / margin) * (1 - behind / margin) * agreement_of(&patch, &leader);
            for (int i = 0; i < STATES; i++) costate[i] += weight * patch.costate[i];
            total += weight;
        }
    }
    for (int i = 0; i < STATES; i++) costate[i] /= total;
}
"""
)

_MATLAB = f"""\
function costate = law_costate(t, z)
cap = {CAP};
slack = {SLACK};
tiny = {TINY};
d = wrap(z - t.centres, t.period);
p = t.costates + law_multiply(t.hessians, d);
pull = law_multiply(t.metrics, d);
distance = sqrt(abs(sum(pull .* d, 2)));
penalty = distance .^ 3;
score = t.values + sum((t.costates + p) .* d, 2) / 2 + penalty;
bound = 3 * distance .* sqrt(sum(pull .^ 2, 2));
[least, leader] = min(score);
closeness = max(0, 1 - (score - least) ./ (t.blend * abs(least) + penalty / 2 + tiny)) .^ 2;
allowed = min(bound + bound(leader), cap * norm(p(leader, :))) + slack * norm(p(leader, :)) + tiny;
weights = closeness .* min(max(2 - sqrt(sum((p - p(leader, :)) .^ 2, 2)) ./ allowed, 0), 1);
costate = weights' * p / sum(weights);
end

function product = law_multiply(triangles, d)
% Each row of d times the symmetric matrix whose upper triangle is that row of triangles.
product = zeros(size(d));
pair = 0;
for i = 1:size(d, 2)
    for j = i:size(d, 2)
        pair = pair + 1;
        product(:, i) = product(:, i) + triangles(:, pair) .* d(:, j);
        if j > i
            product(:, j) = product(:, j) + triangles(:, pair) .* d(:, i);
        end
    end
end
end
"""


def _listing(law: PatchLaw, names: Sequence[str]) -> Listing:
    cells = np.column_stack([law.centres, law.values, law.costates])
    columns = [*(f"z({name})" for name in names), "V", *costate_labels(names)]
    return Listing("Patches of the local law", numbered(len(cells)), columns, cells)


def _effort(sizes: Mapping[str, int]) -> Effort:
    """If every patch were blended. Usually few are, and the work is about half of this."""
    n = sizes["STATES"]
    scoring, blending = 2 * n * n + 10 * n + WRAP_OPERATIONS * sizes["ANGLES"] + 5, 4 * n * n + 10 * n + 26
    return Effort((sizes["PATCHES"] + 1) * (2 * scoring + blending), 6 * n + 8, 3900, ("sqrt",))


PATCHES = Form(
    kind="local",
    law=PatchLaw,
    build=PatchLaw,
    tables=(
        Table("blend", (), "Patches that score within this fraction of the least are blended", least=0),
        Table("centres", ("PATCHES", "STATES"), "Where each patch lies, in z"),
        Table("values", ("PATCHES",), "The optimal cost V at each centre"),
        Table("costates", ("PATCHES", "STATES"), "dV/dz at each centre"),
        Table("hessians", ("PATCHES", "PAIRS"), "The Hessian of V: its upper triangle, row by row", symmetric=True),
        Table("metrics", ("PATCHES", "PAIRS"), "How fast each patch's error grows, stored likewise", symmetric=True),
    ),
    formula=(
        "For each patch k, with d = z - centres[k], angles wrapped, and M = metrics[k]:",
        "  p[k] = costates[k] + hessians[k] d,  penalty[k] = |d'M d|^(3/2),  r[k] = 3 |d'M d|^(1/2) |M d|",
        "  s[k] = values[k] + (costates[k] + p[k])'d/2 + penalty[k]",
        f"With L the first patch of least s, {_CONSTANTS}:",
        "  closeness[k] = max(0, 1 - (s[k] - s[L])/(blend |s[L]| + penalty[k]/2 + tiny))^2",
        "  agreement[k] = 2 - |p[k] - p[L]|/(min(r[k] + r[L], cap |p[L]|) + slack |p[L]| + tiny), clipped to [0, 1]",
        "dV/dz = the mean of the p[k], weighted by closeness[k] agreement[k]",
    ),
    python=_PYTHON,
    c=_C,
    matlab=_MATLAB,
    effort=_effort,
    own_listing=_listing,
)
