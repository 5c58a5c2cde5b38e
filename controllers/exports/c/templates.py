"""The fixed text of the C export."""

from string import Template
from typing import NamedTuple

DECLARATIONS = Template("""\
#ifndef SEPARATRIX_${stem}_H
#define SEPARATRIX_${stem}_H

#define ${STEM}_STATES $states
#define ${STEM}_INPUTS $inputs
#define ${STEM}_DISTURBANCES $disturbances
#define ${STEM}_SETPOINTS $setpoints
#define ${STEM}_TABLE_BYTES $table_bytes

#ifdef __cplusplus
extern "C" {
#endif

/* The inputs u at the state x. A state that is not finite gives NaN. Reentrant, with no heap and in bounded time. */
void ${stem}_control(const $real *x, $real *u);

/* 1 if the law rests on data at x, and 0 if it extrapolates. */
int ${stem}_covers(const $real *x);
$more
#ifdef __cplusplus
}
#endif

#endif
""")

SOURCE = Template("""\
$header

$declarations
#include <math.h>

typedef $real real;

$flash
/* Inlined into their caller, functions with large arrays would all take their stack at once. */
#ifdef __GNUC__
#define APART __attribute__((noinline))
#else
#define APART
#endif

$sizes

$tables

$reach_check

/* Into [-cycle/2, cycle/2). A cycle of 0 leaves the difference alone. */
static real wrap(real difference, real cycle)
{
    return cycle > 0 ? difference - cycle * $floor(difference / cycle + (real)0.5) : difference;
}

/* A NaN stays one. */
static inline real clamp(real value, real low, real high)
{
    return value < low ? low : value > high ? high : value;
}

static int all_finite(const real *v, int count)
{
    for (int i = 0; i < count; i++) {
        if (!isfinite(v[i])) return 0;
    }
    return 1;
}

$operating_point
$law
$functions

/* The inputs, then the disturbances, about the operating point theta moved by `shift`, of the states and the inputs. */
APART static void evaluate(const real *x, const real *theta, const real *shift, real *result)
{
    real wrapped[STATES], z[STATES + SETPOINTS], p[STATES];
    for (int j = 0; j < INPUTS + DISTURBANCES; j++) result[j] = (real)NAN;
    for (int i = 0; i < STATES; i++) {
        const real centre = theta[SETPOINTS + i] + shift[i], deviation = wrap(x[i] - centre, AT(turn[i]));
        wrapped[i] = centre + deviation;
        z[i] = deviation / AT(scale[i]);
    }
#if SETPOINTS > 0
    scale_setpoints(theta, z + STATES);
#endif
    if (!all_finite(z, STATES + SETPOINTS)) return;
    law_costate(z, p);
    for (int i = 0; i < STATES; i++) p[i] /= AT(scale[i]);
    if (all_finite(p, STATES)) feedback(wrapped, p, theta, shift, result);
}

/* Some of those results, with no shift. */
static void respond(const real *x, const real *setpoints, int skipped, int count, real *chosen)
{
    real theta[THETA], shift[STATES + INPUTS] = {0}, result[INPUTS + DISTURBANCES];
    check_reach();
    operating_point(setpoints, theta);
    evaluate(x, theta, shift, result);
    for (int j = 0; j < count; j++) chosen[j] = result[skipped + j];
}

void ${stem}_control(const $real *x, $real *u)
{
    respond(x, 0, 0, INPUTS, u);
}

int ${stem}_covers(const $real *x)
{
    real z[STATES];
    int covered = 1;
    check_reach();
    for (int i = 0; i < STATES; i++) {
        z[i] = wrap(x[i] - AT(target[i]), AT(turn[i])) / AT(scale[i]);
        if (!($fabs(wrap(z[i] - AT(box_middle[i]), AT(period[i]))) <= AT(box_half_width[i]))) covered = 0;
    }
#if BALLS > 0
    for (long b = 0; b < BALLS && !covered; b++) {
        real squared = 0;
        for (int i = 0; i < STATES; i++) {
            const real difference = wrap(z[i] - AT(ball_centres[b][i]), AT(period[i]));
            squared += difference * difference;
        }
        covered = squared <= AT(ball_radii[b]) * AT(ball_radii[b]);
    }
#endif
    return covered;
}
$more""")


class Addition(NamedTuple):
    """Functions that only some exports have."""

    declared: str
    defined: str


WORST_DISTURBANCE = Addition(
    """
/* The disturbances w that maximise the cost at the state x. */
void ${stem}_worst_disturbance(const $real *x, $real *w);
""",
    """
void ${stem}_worst_disturbance(const $real *x, $real *w)
{
    respond(x, 0, INPUTS, DISTURBANCES, w);
}
""",
)

CONTROL_AT = Addition(
    """
/* The inputs for other set-points, which are clamped to their ranges. Null stands for their own values. */
void ${stem}_control_at(const $real *x, const $real *setpoints, $real *u);
""",
    """
void ${stem}_control_at(const $real *x, const $real *setpoints, $real *u)
{
    respond(x, setpoints, 0, INPUTS, u);
}
""",
)

WORST_DISTURBANCE_AT = Addition(
    "void ${stem}_worst_disturbance_at(const $real *x, const $real *setpoints, $real *w);\n",
    """
void ${stem}_worst_disturbance_at(const $real *x, const $real *setpoints, $real *w)
{
    respond(x, setpoints, INPUTS, DISTURBANCES, w);
}
""",
)

FIXED_POINT = """\
/* Without set-points, all that is needed of it is the target. */
static void operating_point(const real *setpoints, real *theta)
{
    for (int i = 0; i < STATES; i++) theta[i] = AT(target[i]);
    (void)setpoints;
}
"""

SCHEDULED_POINT = """\
/* From their ranges to [-1, 1]. */
static void scale_setpoints(const real *setpoints, real *sigma)
{
    for (int k = 0; k < SETPOINTS; k++) {
        const real low = AT(setpoint_low[k]), high = AT(setpoint_high[k]);
        sigma[k] = (setpoints[k] - (low + high) / 2) / ((high - low) / 2);
    }
}

static void chebyshev(const real *sigma, real (*polynomials)[HIGHEST_ORDER + 1])
{
    for (int k = 0; k < SETPOINTS; k++) {
        real *T = polynomials[k];
        T[0] = 1;
        T[1] = sigma[k];
        for (int j = 2; j <= HIGHEST_ORDER; j++) T[j] = 2 * sigma[k] * T[j - 1] - T[j - 2];
    }
}

static real series_term(real (*polynomials)[HIGHEST_ORDER + 1], const unsigned char *order)
{
    real term = 1;
    for (int k = 0; k < SETPOINTS; k++) term *= polynomials[k][BYTE_AT(order[k])];
    return term;
}

/* theta is the clamped set-points, then the target, the trim and the multiplier that go with them. */
static void operating_point(const real *setpoints, real *theta)
{
    real sigma[SETPOINTS], polynomials[SETPOINTS][HIGHEST_ORDER + 1], *entries = theta + SETPOINTS;
    for (int k = 0; k < SETPOINTS; k++) {
        theta[k] = setpoints ? clamp(setpoints[k], AT(setpoint_low[k]), AT(setpoint_high[k])) : AT(setpoint_values[k]);
    }
    scale_setpoints(theta, sigma);
    chebyshev(sigma, polynomials);
    for (int i = 0; i < ENTRIES; i++) entries[i] = 0;
    for (int t = SCHEDULE_TERMS - 1; t >= 0; t--) { /* the small terms first, which rounding would lose */
        const real term = series_term(polynomials, schedule_orders[t]);
        for (int j = 0; j < MOVING; j++) entries[BYTE_AT(schedule_moving[j])] += term * AT(schedule_coefficients[t][j]);
    }
    for (int i = 0; i < ENTRIES; i++) entries[i] += AT(schedule_base[i]);
}
"""
