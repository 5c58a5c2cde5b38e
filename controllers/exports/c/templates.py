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

FLASH = """\
/* An AVR would copy constants into its scarce RAM, and reads flash with instructions of its own. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define IN_FLASH PROGMEM
#define BYTE_AT(entry) pgm_read_byte(&(entry))
#define WORD_AT(entry) pgm_read_word(&(entry))
#define AT(entry) read_flash(&(entry))
static real read_flash(const real *entry)
{
    real value;
    if (sizeof value == sizeof(float)) return pgm_read_float(entry);
    memcpy_P(&value, entry, sizeof value);
    return value;
}
#else
#define IN_FLASH
#define BYTE_AT(entry) (entry)
#define WORD_AT(entry) (entry)
#define AT(entry) (entry)
#endif
"""

BEYOND_AN_AVR = """
#ifdef __AVR__
#error "An AVR cannot address tables of this size. Design again with max_bytes under [hardware]."
#endif
"""

SOURCE = Template("""\
$header

$declarations
#include <math.h>

typedef $real real;

$flash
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
$functions

static void evaluate(const real *x, real *result)
{
    real wrapped[STATES], z[STATES], p[STATES];
    for (int j = 0; j < INPUTS + DISTURBANCES; j++) result[j] = (real)NAN;
    for (int i = 0; i < STATES; i++) {
        const real deviation = wrap(x[i] - AT(target[i]), AT(turn[i]));
        wrapped[i] = AT(target[i]) + deviation;
        z[i] = deviation / AT(scale[i]);
    }
    if (!all_finite(z)) return;
    law_costate(z, p);
    for (int i = 0; i < STATES; i++) p[i] /= AT(scale[i]);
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
""")

DEFINE_WORST_DISTURBANCE = Template("""
void ${stem}_worst_disturbance(const $real *x, $real *w)
{
    real result[INPUTS + DISTURBANCES];
    evaluate(x, result);
    for (int j = 0; j < DISTURBANCES; j++) w[j] = result[INPUTS + j];
}
""")
