/* Runs a firmware on simavr's ATmega328P, joined to the standard streams through three spare registers.
 *
 *   GPIOR0   write 1 before the work to be measured, and 0 after it
 *   GPIOR1   reads a byte of the standard input; at its end the simulation stops
 *   GPIOR2   writes a byte to the standard output
 *
 * The last line on the standard error holds the most cycles, and the most bytes of stack, that the work took.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { GPIOR0 = 0x3E, GPIOR1 = 0x4A, GPIOR2 = 0x4B, RAM_START = 0x100, PAINT = 0xA5 };

static unsigned long long began, most_cycles;
static int stack_top, stack_floor, most_stack;

/* The free RAM is painted beforehand, and the stack has reached as far as the paint is gone. */
static void mark(avr_t *avr, avr_io_addr_t address, uint8_t begins, void *unused)
{
    if (begins) {
        began = avr->cycle;
        stack_top = (avr->data[R_SPL] | avr->data[R_SPH] << 8) + 1;
        memset(avr->data + stack_floor, PAINT, stack_top - stack_floor);
        return;
    }
    int lowest = stack_floor;
    while (lowest < stack_top && avr->data[lowest] == PAINT) lowest++;
    if (stack_top - lowest > most_stack) most_stack = stack_top - lowest;
    if (avr->cycle - began > most_cycles) most_cycles = avr->cycle - began;
}

static uint8_t receive(avr_t *avr, avr_io_addr_t address, void *unused)
{
    fflush(stdout);
    const int byte = getchar();
    if (byte != EOF) return byte;
    fprintf(stderr, "%llu %d\n", most_cycles, most_stack);
    exit(0);
}

static void send(avr_t *avr, avr_io_addr_t address, uint8_t byte, void *unused) { putchar(byte); }

static void keep_errors(avr_t *avr, const int level, const char *format, va_list values)
{
    if (level == LOG_ERROR) vfprintf(stderr, format, values);
}

int main(int count, char **arguments)
{
    static elf_firmware_t firmware;
    avr_global_logger_set(keep_errors);
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    if (count != 2 || !avr || avr_init(avr) || elf_read_firmware(arguments[1], &firmware)) return 2;
    avr_load_firmware(avr, &firmware);
    stack_floor = RAM_START + firmware.datasize + firmware.bsssize;
    avr_register_io_write(avr, GPIOR0, mark, NULL);
    avr_register_io_read(avr, GPIOR1, receive, NULL);
    avr_register_io_write(avr, GPIOR2, send, NULL);
    for (int state = cpu_Running; state != cpu_Done && state != cpu_Crashed;) state = avr_run(avr);
    return 1;
}
