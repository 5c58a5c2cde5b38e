// The few Arduino calls that the tutorial's sketch makes, wired to benchmarks/chips/simulated_uno.c.
// It reads an angle as a potentiometer would give it, and writes the torque that a motor driver would make.
#include <avr/io.h>
#include <math.h>
#include <stddef.h>

enum { LOW, HIGH, OUTPUT = 1, A0 = 14 };

void setup();
void loop();

static unsigned long now = -50000L;  // the clock wraps round during the run, as it does every 72 minutes
static unsigned long last_reading = now;
static bool is_output[A0], level[A0];

inline unsigned long micros() { return now += 1000; }
inline void pinMode(int pin, int mode) { is_output[pin] = mode == OUTPUT; }
inline void digitalWrite(int pin, int value) { level[pin] = is_output[pin] && value == HIGH; }

inline int analogRead(int)
{
    float angle;
    for (unsigned i = 0; i < sizeof angle; i++) ((unsigned char *)&angle)[i] = GPIOR1;
    GPIOR0 = 1;
    return 512 + lround(angle * 1024 / 5);
}

// Sends the torque, and the seconds since the last sample.
inline void analogWrite(int, int duty)
{
    GPIOR0 = 0;
    const float sent[] = {(level[8] ? 3.0f : -3.0f) * (unsigned char)duty / 255, (now - last_reading) * 1e-6f};
    last_reading = now;
    for (unsigned i = 0; i < sizeof sent; i++) GPIOR2 = ((const unsigned char *)sent)[i];
}

int main()
{
    setup();
    for (;;) loop();
}
