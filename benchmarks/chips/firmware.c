/* For simulated_uno.c: reads GIVEN numbers, makes the CALL on them, and writes the inputs, again and again. */
#include <avr/io.h>

#include "law.h"

int main(void)
{
    static REAL given[GIVEN], u[LAW_INPUTS];
#ifdef LAW_SAMPLE_TIME
    static law_memory memory;
    law_init(&memory, 0);
#endif
    for (;;) {
        for (unsigned i = 0; i < sizeof given; i++) ((unsigned char *)given)[i] = GPIOR1;
        GPIOR0 = 1;
        CALL;
        GPIOR0 = 0;
        for (unsigned i = 0; i < sizeof u; i++) GPIOR2 = ((unsigned char *)u)[i];
    }
}
