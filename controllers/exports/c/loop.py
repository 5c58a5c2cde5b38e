"""The fixed text of the sampled loop in C. It follows `separatrix.controllers.regulator` step for step."""

from separatrix.controllers.exports.c.templates import Addition
from separatrix.controllers.state_feedback import StateFeedback

_DECLARED = """
#define ${STEM}_SAMPLE_TIME $sample_time
#define ${STEM}_MEASUREMENTS $measurements
#define ${STEM}_LOADS $loads

/* All that the loop keeps between samples. It may be copied, and `estimate` may be read. */
typedef struct {
    $real estimate[${STEM}_STATES + ${STEM}_LOADS]; /* the state at the last step, then the loads */
    $real u[${STEM}_INPUTS];
$fields} ${stem}_memory;

/* x0 is the state at the first step, or null if that is not known. */
void ${stem}_init(${stem}_memory *memory, const $real *x0);

/* Call once a sample with the measurements y, and hold u until the next. Null set-points stand for their own values.
 * A measurement that is not finite is skipped, a set-point that is NaN keeps its last value, and u is always finite. */
void ${stem}_step(${stem}_memory *memory, const $real *y, const $real *setpoints, $real *u);
"""

_SETPOINT_FIELDS = "    $real setpoints[${STEM}_SETPOINTS];\n"
_SHIFT_FIELDS = "    $real shift[${STEM}_STATES + ${STEM}_INPUTS]; /* of the operating point */\n"
_FILTER_FIELDS = """\
    $real root[${STEM}_STATES + ${STEM}_LOADS][${STEM}_STATES + ${STEM}_LOADS]; /* the covariance is root root' */
    unsigned char started, lost;
"""

_WITHOUT_FILTER = """
static void begin(${stem}_memory *memory, const real *x0)
{
    for (int i = 0; i < STATES; i++) memory->estimate[i] = x0 ? x0[i] : AT(target[i]);
}

/* Every state is measured. 0 if they cannot be used. */
static int observe(${stem}_memory *memory, const real *y)
{
    if (!all_finite(y, STATES)) return 0;
    for (int i = 0; i < STATES; i++) memory->estimate[i] = y[i];
    return 1;
}
"""

_FILTER = """
static real dot(const real *a, const real *b, int count)
{
    real sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* The same, with a column of a matrix whose rows are `width` long. */
static real dot_column(const real *a, const real *column, int width, int count)
{
    real sum = 0;
    for (int i = 0; i < count; i++, column += width) sum += a[i] * *column;
    return sum;
}

/* Sets seen = row root, for a row of `count` entries and a root of size by size. Returns the row's variance. */
static real variance_of(const real *root, int size, const real *row, int count, real noise, real *seen)
{
    for (int j = 0; j < size; j++) seen[j] = dot_column(row, root + j, size, count);
    return dot(seen, seen, size) + noise * noise;
}

/* Potter's update of the root and of `change`, by a measurement that they miss by `miss`. */
static void absorb(real *root, int size, const real *seen, real variance, real noise, real miss, real *change)
{
    const real inverse = 1 / variance, share = 1 / (1 + noise / $sqrt(variance));
    for (int i = 0; i < size; i++, root += size) {
        const real gain = dot(root, seen, size) * inverse, part = gain * share;
        change[i] += gain * miss;
        for (int j = 0; j < size; j++) root[j] -= part * seen[j];
    }
}

/* Angles stay within half a turn of the target, and everything where the model is defined. */
static void confine(real *q)
{
    for (int i = 0; i < STATES; i++) {
        if (AT(turn[i]) > 0) q[i] = AT(target[i]) + wrap(q[i] - AT(target[i]), AT(turn[i]));
    }
    for (int i = 0; i < ESTIMATES; i++) q[i] = clamp(q[i], AT(filter_low[i]), AT(filter_high[i]));
}

static void forget(${stem}_memory *memory)
{
    for (int i = 0; i < ESTIMATES; i++) {
        for (int j = 0; j < ESTIMATES; j++) memory->root[i][j] = i == j ? AT(filter_spread[i]) : 0;
    }
}

static void begin(${stem}_memory *memory, const real *x0)
{
    const int is_known = x0 && all_finite(x0, STATES);
    memory->started = 0;
    memory->lost = !is_known;
    forget(memory);
    for (int i = 0; i < STATES; i++) {
        memory->estimate[i] = is_known ? x0[i] : AT(target[i]);
        memory->root[i][i] *= AT(filter_known_start);
    }
    for (int i = STATES; i < ESTIMATES; i++) memory->estimate[i] = 0;
    confine(memory->estimate);
}

/* growth = slopes + slopes growth, where both are the top rows of square matrices that are 0 below. */
static void extend_series(const real *slopes, real *growth)
{
    for (int j = 0; j <= ESTIMATES; j++) {
        real column[STATES];
        for (int i = 0; i < STATES; i++) column[i] = growth[i * (ESTIMATES + 1) + j];
        for (int i = 0; i < STATES; i++) {
            const real *row = slopes + i * (ESTIMATES + 1);
            growth[i * (ESTIMATES + 1) + j] = row[j] + dot(row, column, STATES);
        }
    }
}

/* The top rows of exp(M) - I, where M is a substep times the model's linearisation. */
static void find_growth(const real *q, const real *u, const real *theta, real *growth)
{
    real slopes[STATES * (ESTIMATES + 1)];
    model(q, u, theta, slopes);
    for (int i = 0; i < STATES * (ESTIMATES + 1); i++) growth[i] = slopes[i] *= AT(filter_interval);
    for (int order = FILTER_ORDER; order > 1; order--) {
        const real share = 1 / (real)order;
        for (int i = 0; i < STATES * (ESTIMATES + 1); i++) growth[i] *= share;
        extend_series(slopes, growth);
    }
    for (int left = FILTER_HALVINGS; left > 0; left--) {
        for (int i = 0; i < STATES * (ESTIMATES + 1); i++) slopes[i] = growth[i];
        extend_series(slopes, growth);
        for (int i = 0; i < STATES * (ESTIMATES + 1); i++) growth[i] += slopes[i];
    }
}

/* One substep. 0, with nothing changed, if the prediction runs away. */
APART static int advance(${stem}_memory *memory, const real *theta)
{
    real growth[STATES][ESTIMATES + 1], column[ESTIMATES];
    find_growth(memory->estimate, memory->u, theta, (real *)growth);
    for (int i = 0; i < STATES; i++) {
        if (!($fabs(growth[i][ESTIMATES]) < AT(filter_lost) * AT(filter_spread[i]))) return 0;
    }
    for (int i = 0; i < STATES; i++) memory->estimate[i] += growth[i][ESTIMATES];
    for (int j = 0; j < ESTIMATES; j++) {
        for (int i = 0; i < ESTIMATES; i++) column[i] = memory->root[i][j];
        for (int i = 0; i < STATES; i++) memory->root[i][j] += dot(growth[i], column, ESTIMATES);
    }
    confine(memory->estimate);
    return 1;
}

/* The root becomes the lower triangular one of its covariance plus the drift's, by Gram-Schmidt on (root, drift).
 * A row that is done with holds a column of the result, which is transposed at the end. */
APART static void add_drift(real (*root)[ESTIMATES])
{
    real other[ESTIMATES][ESTIMATES], column[ESTIMATES];
    for (int i = 0; i < ESTIMATES; i++) {
        for (int j = 0; j < ESTIMATES; j++) other[i][j] = AT(filter_drift[i][j]);
    }
    for (int i = 0; i < ESTIMATES; i++) {
        const real squared = dot(root[i], root[i], ESTIMATES) + dot(other[i], other[i], ESTIMATES);
        const real inverse = 1 / squared;
        column[i] = $sqrt(squared);
        for (int k = i + 1; k < ESTIMATES; k++) {
            const real share = (dot(root[k], root[i], ESTIMATES) + dot(other[k], other[i], ESTIMATES)) * inverse;
            for (int j = 0; j < ESTIMATES; j++) {
                root[k][j] -= share * root[i][j];
                other[k][j] -= share * other[i][j];
            }
            column[k] = share * column[i];
        }
        for (int k = i; k < ESTIMATES; k++) root[i][k] = column[k];
    }
    for (int i = 0; i < ESTIMATES; i++) {
        for (int k = i + 1; k < ESTIMATES; k++) {
            root[k][i] = root[i][k];
            root[i][k] = 0;
        }
    }
}

/* Over the last sample. 0 if the filter is lost. */
static int predict(${stem}_memory *memory, const real *theta)
{
    for (int substep = 0; substep < FILTER_SUBSTEPS; substep++) {
        if (!advance(memory, theta)) return 0;
    }
    add_drift(memory->root);
    for (int i = 0; i < ESTIMATES; i++) {
        if (!(memory->root[i][i] < AT(filter_lost) * AT(filter_spread[i]))) return 0;
    }
    return 1;
}

/* 0, with the estimate unchanged, if it is wary and a measurement is far from what it expects. */
APART static int measure(${stem}_memory *memory, const real *y, int wary)
{
    real rows[MEASUREMENTS][STATES + 1], change[ESTIMATES] = {0}, seen[ESTIMATES], *root = (real *)memory->root;
    sensors(memory->estimate, (real *)rows);
    for (int j = 0; j < MEASUREMENTS; j++) {
        if (!isfinite(y[j])) continue;
        const real *row = rows[j], noise = AT(filter_noise[j]), reach = AT(filter_reach[j]);
        const real miss = wrap(y[j] - row[STATES], AT(filter_periods[j])), distance = $fabs(miss);
        const real variance = variance_of(root, ESTIMATES, row, STATES, noise, seen), deviation = $sqrt(variance);
        const int is_sane = distance + deviation < AT(filter_lost) * reach;
        if (wary && !(is_sane && distance < AT(filter_surprise) * deviation + AT(filter_leeway) * reach)) return 0;
        if (is_sane) absorb(root, ESTIMATES, seen, variance, noise, miss - dot(row, change, STATES), change);
    }
    for (int i = 0; i < ESTIMATES; i++) memory->estimate[i] += change[i];
    confine(memory->estimate);
    return 1;
}

/* Corrects the estimate by the measurements, or restarts from them. */
static int observe(${stem}_memory *memory, const real *y)
{
    if (memory->lost || !measure(memory, y, 1)) {
        for (int pass = 0; pass < FILTER_PASSES; pass++) {
            real *x = memory->estimate;
            for (int i = 0; i < STATES; i++) x[i] = clamp(x[i], AT(filter_usual_low[i]), AT(filter_usual_high[i]));
            forget(memory);
            measure(memory, y, 0);
        }
    }
    memory->lost = 0;
    return 1;
}
"""

_SHIFTING = """
/* One damped Gauss-Newton step towards the cheapest shift that balances the loads. It integrates no error. */
APART static void move_shift(real *shift, const real *loads, const real *theta)
{
    real rows[BALANCES][SHIFTS + 1], root[SHIFTS * SHIFTS], step[SHIFTS], seen[SHIFTS], length = 0;
    balance(shift, loads, theta, (real *)rows);
    for (int i = 0; i < SHIFTS; i++) {
        step[i] = -shift[i];
        for (int j = 0; j < SHIFTS; j++) root[i * SHIFTS + j] = AT(shift_freedom[i][j]);
    }
    for (int j = 0; j < BALANCES; j++) {
        const real excess = dot(rows[j], step, SHIFTS) + rows[j][SHIFTS];
        const real give = j < STATES ? AT(shift_balance_slack) : AT(shift_limit_slack);
        if (j < STATES || excess > 0) {
            absorb(root, SHIFTS, seen, variance_of(root, SHIFTS, rows[j], SHIFTS, give, seen), give, -excess, step);
        }
    }
    for (int i = 0; i < SHIFTS; i++) length += $fabs(step[i] / AT(shift_sizes[i]));
    for (int i = 0; i < SHIFTS; i++) {
        /* Where the model is not defined, go back towards the operating point, where it is. */
        const real moved = isfinite(length) ? shift[i] + AT(shift_pace) / (1 + length) * step[i] : shift[i] / 2;
#if SETPOINTS > 0
        const real rest = theta[SETPOINTS + i];
#else
        const real rest = AT(shift_rest[i]);
#endif
        shift[i] = clamp(moved, AT(shift_low[i]) - rest, AT(shift_high[i]) - rest);
    }
}
"""

_RUNNING = """
void ${stem}_init(${stem}_memory *memory, const $real *x0)
{
    check_reach();
    begin(memory, x0);
    for (int j = 0; j < INPUTS; j++) memory->u[j] = AT(first_input[j]);
#if SETPOINTS > 0
    for (int k = 0; k < SETPOINTS; k++) memory->setpoints[k] = AT(setpoint_values[k]);
#endif
#ifdef SHIFTS
    for (int i = 0; i < SHIFTS; i++) memory->shift[i] = 0;
#endif
}

/* Where the law gives no finite input, the last one stays. */
static void act(${stem}_memory *memory, const real *theta)
{
    real result[INPUTS + DISTURBANCES];
#ifdef SHIFTS
    const real *shift = memory->shift;
    move_shift(memory->shift, memory->estimate + STATES, theta);
#else
    const real shift[STATES + INPUTS] = {0};
#endif
    evaluate(memory->estimate, theta, shift, result);
    if (all_finite(result, INPUTS)) {
        for (int j = 0; j < INPUTS; j++) memory->u[j] = result[j];
    }
#ifdef ESTIMATES
    else memory->lost = 1;
#endif
}

void ${stem}_step(${stem}_memory *memory, const $real *y, const $real *setpoints, $real *u)
{
    real theta[THETA];
#if SETPOINTS > 0
    real *kept = memory->setpoints;
#else
    const real *kept = setpoints;
#endif
    operating_point(kept, theta);
#ifdef ESTIMATES
    if (memory->started && !predict(memory, theta)) memory->lost = 1;
    memory->started = 1;
#endif
#if SETPOINTS > 0
    int has_moved = 0;
    for (int k = 0; k < SETPOINTS; k++) {
        const real asked = setpoints ? setpoints[k] : AT(setpoint_values[k]);
        if (asked < kept[k] || asked > kept[k]) {
            kept[k] = asked;
            has_moved = 1;
        }
    }
    if (has_moved) operating_point(kept, theta);
#endif
    if (observe(memory, y)) act(memory, theta);
    for (int j = 0; j < INPUTS; j++) u[j] = memory->u[j];
}
"""


def loop_of(controller: StateFeedback) -> Addition:
    regulation = controller.regulation
    removes_offsets = bool(regulation and regulation.removal)
    fields = _SETPOINT_FIELDS * bool(controller.setpoints) + _SHIFT_FIELDS * removes_offsets
    return Addition(
        _DECLARED.replace("$fields", fields + _FILTER_FIELDS * bool(regulation)),
        (_FILTER if regulation else _WITHOUT_FILTER) + _SHIFTING * removes_offsets + _RUNNING,
    )
