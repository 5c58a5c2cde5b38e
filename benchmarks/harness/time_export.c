/* Reads COUNT states, and prints the seconds per call of law_control in the quickest of several passes over them. */
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "law.h"

#define PASSES 20

static REAL states[COUNT][LAW_STATES];

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(void) {
    for (int k = 0; k < COUNT; k++) {
        for (int i = 0; i < LAW_STATES; i++) {
            double value;
            if (scanf("%lf", &value) != 1) return 1;
            states[k][i] = (REAL)value;
        }
    }
    double best = INFINITY;
    for (int pass = 0; pass < PASSES; pass++) {
        REAL u[LAW_INPUTS];
        const double began = now();
        for (int k = 0; k < COUNT; k++) {
            law_control(states[k], u);
            if (!isfinite(u[0])) return 2; /* a law that gives up early must not pass for a fast one */
        }
        best = fmin(best, now() - began);
    }
    printf("%g\n", best / COUNT);
    return 0;
}
