// The few Arduino calls that an exported sketch makes, wired to benchmarks/chips/simulated_uno.c.
// Each call of micros() takes TICK microseconds.
#include <avr/io.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>

enum { LOW, HIGH, OUTPUT = 1, A0 = 14 };
#define LED_BUILTIN 13

void setup();
void loop();

static uint32_t ticks;
static bool is_output[A0], level[A0];

// The clock wraps round early in the run, as it does every 72 minutes.
inline unsigned long micros() { return (ticks++ - 50) * (uint32_t)TICK; }
inline void pinMode(int pin, int mode) { is_output[pin] = mode == OUTPUT; }
inline void digitalWrite(int pin, int value) { level[pin] = is_output[pin] && value == HIGH; }

inline float receive()
{
    float value;
    for (unsigned i = 0; i < sizeof value; i++) ((unsigned char *)&value)[i] = GPIOR1;
    return value;
}

inline void send(float value)
{
    for (unsigned i = 0; i < sizeof value; i++) GPIOR2 = ((const unsigned char *)&value)[i];
}

int main()
{
    setup();
    for (;;) loop();
}
