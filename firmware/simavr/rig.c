/* A simulated Uno on a pseudo-terminal, with the example sketch's pins wired to a plant.
 *
 *     rig SKETCH.elf LINK GAIN  A11 A12 A21 A22  B11 B12 B21 B22  X1 X2
 *
 * The plant is dx/dt = A x + B GAIN u. It reads u off the PWM and direction pins, puts x and
 * GAIN u on the analog pins, and rests at (X1, X2) until the first input that is not zero. Each
 * change of u prints "TIME U1 U2 X1 X2". Simulated time never runs ahead of the wall clock.
 * SPDX-License-Identifier: Apache-2.0 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define HERTZ 16000000
#define STEP 0.0005    /* seconds between looks at the pins and the port */
#define FULL_SCALE 4.0 /* the sketch's FULL_INPUT and FULL_READING */
#define MILLIVOLTS 5000

/* Registers of the ATmega328P. Pin 9 is PB1 and OC1A, 10 is PB2 and OC1B, 7 is PD7, 8 is PB0. */
enum { DDRB = 0x24, PORTB = 0x25, PORTD = 0x2B, TCCR1A = 0x80, OCR1A = 0x88, OCR1B = 0x8A };

typedef struct {
    double gain, a[2][2], b[2][2], x[2], u[2];
    bool released;
} plant;

static volatile sig_atomic_t stopping;
static int master;
static bool uart_full;

static void on_signal(int number) { stopping = number; }

static void on_uart_byte(avr_irq_t *irq, uint32_t value, void *unused) {
    const uint8_t byte = (uint8_t)value;
    (void)irq, (void)unused;
    if (write(master, &byte, 1) < 0) return; /* with nobody reading, a UART's bytes are lost */
}

static void on_uart_flow(avr_irq_t *irq, uint32_t value, void *full) {
    (void)irq;
    if (value) uart_full = full != NULL;
}

static double wall_time(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static double pin_input(const uint8_t *reg, int j) {
    const int pin = 2 << j;
    const bool pwm = reg[TCCR1A] & (j ? 0x20 : 0x80);
    const bool reverse = j ? reg[PORTB] & 0x01 : reg[PORTD] & 0x80;
    const double duty = pwm ? reg[j ? OCR1B : OCR1A] / 255.0 : (reg[PORTB] & pin) != 0;
    if (!(reg[DDRB] & pin) || duty == 0) return 0; /* a floating pin is pulled down */
    return (reverse ? -duty : duty) * FULL_SCALE;
}

static void set_sensor(avr_t *avr, int channel, double value) {
    const double share = fmax(0, fmin(1, 0.5 + 0.5 * value / FULL_SCALE + 1.0 / 1024));
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, channel), share * MILLIVOLTS);
}

static void step_plant(plant *p, avr_t *avr, double time) {
    const double u[2] = {pin_input(avr->data, 0), pin_input(avr->data, 1)};
    const double x[2] = {p->x[0], p->x[1]};
    if (u[0] != p->u[0] || u[1] != p->u[1]) {
        printf("%.4f %.4f %.4f %.4f %.4f\n", time, u[0], u[1], x[0], x[1]);
        p->released = true;
    }
    for (int i = 0; i < 2; i++) {
        for (int j = 0; j < 2 && p->released; j++) {
            p->x[i] += STEP * (p->a[i][j] * x[j] + p->b[i][j] * p->gain * u[j]);
        }
        p->u[i] = u[i];
        set_sensor(avr, i, p->x[i]);
        set_sensor(avr, 2 + i, p->gain * u[i]);
    }
}

static bool open_port(const char *link) {
    struct termios mode;
    master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (master < 0 || grantpt(master) || unlockpt(master) || tcgetattr(master, &mode)) return false;
    cfmakeraw(&mode);
    return !tcsetattr(master, TCSANOW, &mode) && !symlink(ptsname(master), link);
}

static avr_irq_t *uart_irq(avr_t *avr, int which) {
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), which);
}

static avr_t *make_uno(const char *path) {
    static elf_firmware_t firmware;
    uint32_t flags = 0; /* no console echo, and no sleeping when the sketch polls the UART */
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    if (!avr || access(path, R_OK) || elf_read_firmware(path, &firmware)) return NULL;
    avr_init(avr);
    firmware.frequency = HERTZ;
    firmware.vcc = firmware.avcc = firmware.aref = MILLIVOLTS;
    avr_load_firmware(avr, &firmware);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_register_notify(uart_irq(avr, UART_IRQ_OUTPUT), on_uart_byte, NULL);
    avr_irq_register_notify(uart_irq(avr, UART_IRQ_OUT_XON), on_uart_flow, NULL);
    avr_irq_register_notify(uart_irq(avr, UART_IRQ_OUT_XOFF), on_uart_flow, &uart_full);
    return avr;
}

int main(int argc, char **argv) {
    plant p = {0};
    if (argc != 14) {
        fprintf(stderr, "usage: rig SKETCH.elf LINK GAIN A11 A12 A21 A22 B11 B12 B21 B22 X1 X2\n");
        return 2;
    }
    p.gain = atof(argv[3]);
    for (int k = 0; k < 4; k++) {
        p.a[k / 2][k % 2] = atof(argv[4 + k]);
        p.b[k / 2][k % 2] = atof(argv[8 + k]);
        p.x[k % 2] = atof(argv[12 + k % 2]);
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    signal(SIGPIPE, on_signal);
    avr_t *avr = make_uno(argv[1]);
    if (!avr || !open_port(argv[2])) {
        perror(argv[avr ? 2 : 1]);
        return 2;
    }

    bool crashed = false;
    double due = wall_time();
    for (long step = 0; !stopping && !crashed; step++) {
        const avr_cycle_count_t end = (step + 1) * (avr_cycle_count_t)(STEP * HERTZ);
        uint8_t byte;
        while (!uart_full && read(master, &byte, 1) == 1) {
            avr_raise_irq(uart_irq(avr, UART_IRQ_INPUT), byte);
        }
        step_plant(&p, avr, step * STEP);
        while (avr->cycle < end && !crashed) {
            const int state = avr_run(avr);
            crashed = state == cpu_Done || state == cpu_Crashed;
        }
        const double now = wall_time();
        due = fmax(due + STEP, now - 0.01); /* time lost to a busy machine is not made up */
        if (due > now) usleep((useconds_t)(1e6 * (due - now)));
    }
    unlink(argv[2]);
    if (crashed) fprintf(stderr, "rig: the simulated chip stopped at 0x%04x\n", avr->pc);
    return crashed;
}
