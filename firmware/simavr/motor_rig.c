/* A simulated Uno on a pseudo-terminal, with the Motor sketch's pins wired to a geared DC motor.
 *
 *     motor_rig SKETCH.elf LINK [SIGN] [--load VOLTS] [--arm VOLTS] [--fast]
 *
 * An H-bridge on pins 9 and 10 gives the winding the mean voltage of their PWM. The motor runs at
 * 330 rpm on 12 V behind its 30:1 gears, with a time constant of 60 ms. Friction takes 0.5 V while
 * it turns, and it breaks away at 0.8 V. The gears have 2 degrees of play. The encoder is before
 * that play, and puts every edge on pins 2 and 3 at its own time.
 *
 * SIGN is -1 for a motor whose leads are swapped. --load adds a constant torque towards rising
 * angles, and --arm the weight of an arm that hangs at angle 0. Each is given as the voltage that
 * holds it, the arm when it is level. --fast is a small motor with no gears, which reaches 2,500 rpm.
 *
 * Every 5 ms the rig prints "TIME VOLTS ANGLE", with the voltage that the pins ask for and the true
 * angle of the load.
 * SPDX-License-Identifier: Apache-2.0 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_ioport.h>
#include <simavr/sim_cycle_timers.h>

#include "uno.h"

#define SUPPLY 12.0        /* V */
#define COUNTS 2048        /* a turn */
#define TOOTH_SPRING 600.0 /* N m/rad */
#define TOOTH_DAMPER 0.8   /* N m s/rad */
#define SUBSTEPS 25
#define PRINT_EVERY 10 /* steps */

/* Everything is as the output shaft sees it. */
typedef struct {
    double inertia;           /* kg m^2 */
    double viscous;           /* N m s/rad */
    double sliding, sticking; /* N m of dry friction */
    double speed, angle;
} body;

typedef struct {
    double drop;                   /* V, in the bridge */
    double resistance, inductance; /* ohm, H */
    double constant;               /* N m/A, and V s/rad */
    double play;                   /* rad; with none, the rotor is the only body */
    body rotor, load;
    double sign, load_volts, arm_volts, current;
    long steps, shown, target; /* the count that is on the pins, and the one due by the step's end */
    avr_cycle_count_t spacing; /* between this step's edges */
} motor;

/* A volt gives 0.0833 N m at rest. */
static const motor GEARED = {
    .resistance = 4.0,
    .inductance = 4e-3,
    .constant = 0.333,
    .play = 2 * M_PI / 180,
    .rotor = {.inertia = 1.25e-3, .sliding = 0.0383, .sticking = 0.0633},
    .load = {.inertia = 0.41e-3, .sliding = 0.0033, .sticking = 0.0033},
};
static const motor FAST = {
    .drop = 0.1,
    .resistance = 8.4,
    .inductance = 8e-3,
    .constant = 0.042,
    .rotor = {.inertia = 2.1e-5, .viscous = 1e-5, .sliding = 3e-4, .sticking = 3e-4},
};

static void show_count(const motor *m, avr_t *avr) {
    const int phase = m->shown & 3, gray = phase ^ (phase >> 1);
    /* Or simavr would let the pull-ups win whenever the sketch writes to the port. */
    avr_ioport_external_t driven = {.name = 'D', .mask = 3 << 2, .value = gray << 2};
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &driven);
    for (int channel = 0; channel < 2; channel++) {
        avr_irq_t *pin = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 2 + channel);
        avr_raise_irq(pin, gray >> channel & 1);
    }
}

static avr_cycle_count_t next_edge(avr_t *avr, avr_cycle_count_t when, void *machine) {
    motor *m = machine;
    m->shown += m->target > m->shown ? 1 : -1;
    show_count(m, avr);
    return m->shown == m->target ? 0 : when + m->spacing;
}

/* `value` moved towards zero by `amount`, and no further. */
static double less(double value, double amount) {
    return copysign(fmax(fabs(value) - amount, 0), value);
}

static void turn(body *b, double torque, double seconds) {
    if (b->speed == 0 && fabs(torque) <= b->sticking) return;
    const double before = b->speed;
    const double friction = copysign(b->sliding, before != 0 ? before : torque);
    b->speed += seconds * (torque - friction - b->viscous * before) / b->inertia;
    if (b->speed * before < 0) b->speed = 0; /* to turn back, it must break away again */
    b->angle += seconds * b->speed;
}

/* The torque of the rotor on the load. Teeth that touch can push, and cannot pull. */
static double through_teeth(const motor *m) {
    const double bent = less(m->rotor.angle - m->load.angle, m->play / 2);
    const double torque = TOOTH_SPRING * bent + TOOTH_DAMPER * (m->rotor.speed - m->load.speed);
    return torque * bent > 0 ? torque : 0;
}

static void step_motor(void *machine, avr_t *avr, double time) {
    motor *m = machine;
    const double asked = SUPPLY * (uno_duty(avr, 9) - uno_duty(avr, 10));
    const double volts = m->sign * less(asked, m->drop), h = UNO_STEP / SUBSTEPS;
    body *const load = m->play > 0 ? &m->load : &m->rotor;
    if (m->steps++ % PRINT_EVERY == 0) printf("%.4f %.4f %.6f\n", time, asked, load->angle);
    for (int k = 0; k < SUBSTEPS; k++) {
        const double induced = m->constant * m->rotor.speed;
        m->current += h * (volts - m->resistance * m->current - induced) / m->inductance;
        const double outer_volts = m->load_volts - m->arm_volts * sin(load->angle);
        double on_load = outer_volts * m->constant / m->resistance;
        if (m->play > 0) {
            const double teeth = through_teeth(m);
            turn(&m->rotor, m->constant * m->current - teeth, h);
            on_load += teeth;
        } else {
            on_load += m->constant * m->current;
        }
        turn(load, on_load, h);
    }
    avr_cycle_timer_cancel(avr, next_edge, m);
    show_count(m, avr);
    m->target = lround(m->rotor.angle * COUNTS / (2 * M_PI));
    if (m->target != m->shown) {
        m->spacing = UNO_STEP * UNO_HERTZ / labs(m->target - m->shown);
        avr_cycle_timer_register(avr, m->spacing / 2, next_edge, m);
    }
}

/* NAN unless the text is a number of at most this size. */
static double number(const char *text, double largest) {
    char *end;
    const double value = text ? strtod(text, &end) : NAN;
    return fabs(value) <= largest && end != text && !*end ? value : NAN;
}

int main(int argc, char **argv) {
    motor m = GEARED;
    double sign = 1, load = 0, arm = 0;
    for (int i = 3; i < argc; i++) {
        if (!strcmp(argv[i], "--fast")) m = FAST;
        else if (!strcmp(argv[i], "--load")) load += number(argv[++i], SUPPLY);
        else if (!strcmp(argv[i], "--arm")) arm += number(argv[++i], SUPPLY);
        else sign *= number(argv[i], 1);
    }
    if (argc < 3 || fabs(sign) != 1 || isnan(load) || isnan(arm)) {
        fprintf(stderr, "usage: motor_rig SKETCH.elf LINK [SIGN] [--load VOLTS] [--arm VOLTS] "
                        "[--fast], where SIGN is 1 or -1, and VOLTS is from -12 to 12\n");
        return 2;
    }
    m.sign = sign;
    m.load_volts = load;
    m.arm_volts = arm;
    return uno_run(argv[1], argv[2], step_motor, &m);
}
