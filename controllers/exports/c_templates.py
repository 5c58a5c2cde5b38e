"""The fixed text of the C export."""

from string import Template

DECLARATIONS = Template("""\
#ifndef SEPARATRIX_${stem}_H
#define SEPARATRIX_${stem}_H

#define ${STEM}_STATES $states
#define ${STEM}_INPUTS $inputs
#define ${STEM}_DISTURBANCES $disturbances
#define ${STEM}_TABLE_BYTES $table_bytes

#ifdef __cplusplus
extern "C" {
#endif

/* The inputs u at the state x. A state that is not finite gives NaN. Reentrant, with no heap and in bounded time. */
void ${stem}_control(const $real *x, $real *u);

/* 1 if the law rests on data at x, and 0 if it extrapolates. */
int ${stem}_covers(const $real *x);
$worst_disturbance
#ifdef __cplusplus
}
#endif

#endif
""")

DECLARE_WORST_DISTURBANCE = Template("""
/* The disturbances w that maximise the cost at the state x. */
void ${stem}_worst_disturbance(const $real *x, $real *w);
""")

SOURCE = Template("""\
$header

$declarations
#include <math.h>

typedef $real real;

$sizes

$tables

/* Into [-cycle/2, cycle/2). A cycle of 0 leaves the difference alone. */
static real wrap(real difference, real cycle)
{
    return cycle > 0 ? difference - cycle * $floor(difference / cycle + (real)0.5) : difference;
}

static int all_finite(const real *v)
{
    for (int i = 0; i < STATES; i++) {
        if (!isfinite(v[i])) return 0;
    }
    return 1;
}

$law
$helpers/* The inputs, then the disturbances, from the state and p = dV/dx. */
static void feedback(const real *x, const real *p, real *result)
{
$feedback
    (void)x;
    (void)p;
}

static void evaluate(const real *x, real *result)
{
    real wrapped[STATES], z[STATES], p[STATES];
    for (int j = 0; j < INPUTS + DISTURBANCES; j++) result[j] = (real)NAN;
    for (int i = 0; i < STATES; i++) {
        const real deviation = wrap(x[i] - target[i], turn[i]);
        wrapped[i] = target[i] + deviation;
        z[i] = deviation / scale[i];
    }
    if (!all_finite(z)) return;
    law_costate(z, p);
    for (int i = 0; i < STATES; i++) p[i] /= scale[i];
    if (all_finite(p)) feedback(wrapped, p, result);
}

void ${stem}_control(const $real *x, $real *u)
{
    real result[INPUTS + DISTURBANCES];
    evaluate(x, result);
    for (int j = 0; j < INPUTS; j++) u[j] = result[j];
}
$worst_disturbance
int ${stem}_covers(const $real *x)
{
    real z[STATES];
    int covered = 1;
    for (int i = 0; i < STATES; i++) {
        z[i] = wrap(x[i] - target[i], turn[i]) / scale[i];
        if (!($fabs(wrap(z[i] - box_middle[i], period[i])) <= box_half_width[i])) covered = 0;
    }
#if BALLS > 0
    for (long b = 0; b < BALLS && !covered; b++) {
        real squared = 0;
        for (int i = 0; i < STATES; i++) {
            const real difference = wrap(z[i] - ball_centres[b][i], period[i]);
            squared += difference * difference;
        }
        covered = squared <= ball_radii[b] * ball_radii[b];
    }
#endif
    return covered;
}
""")

DEFINE_WORST_DISTURBANCE = Template("""
void ${stem}_worst_disturbance(const $real *x, $real *w)
{
    real result[INPUTS + DISTURBANCES];
    evaluate(x, result);
    for (int j = 0; j < DISTURBANCES; j++) w[j] = result[INPUTS + j];
}
""")

# Operations that math.h lacks. Its fmin and fmax would turn a NaN into a limit.
HELPERS = {
    "sign": "static real op_sign(real a) { return a > 0 ? 1 : a < 0 ? -1 : a; }",
    "min": "static real op_min(real a, real b) { return a < b || isnan(a) ? a : b; }",
    "max": "static real op_max(real a, real b) { return a > b || isnan(a) ? a : b; }",
    "less": "static real op_less(real a, real b) { return a < b ? 1 : 0; }",
    "less_equal": "static real op_less_equal(real a, real b) { return a <= b ? 1 : 0; }",
    "when": "static real op_when(real condition, real a) { return condition != 0 ? a : 0; }",
}
