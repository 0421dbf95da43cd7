/* Runs the firmware's core on this computer, from a script on standard input. One line each:
 *
 *   encode HEX                       prints "frame HEX"
 *   decode HEX                       prints "payload HEX" for each frame, then "damaged COUNT"
 *   boot AGENT N M MEASURES NOW      prints "refused" if the sizes are
 *   sensors HEX                      the floats that later samples read
 *   receive NOW HEX | poll NOW       print "apply HEX" and "send HEX" as the board acts
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rc_board.h"

static uint8_t bytes[1 << 20], sensors[8 * RC_MAX_DIMENSION];
static rc_config config;

static size_t read_hex(void) {
    size_t length = 0;
    char pair[3] = "";
    getchar();
    while ((pair[0] = (char)getchar()) != '\n' && length < sizeof bytes) {
        pair[1] = (char)getchar();
        bytes[length++] = (uint8_t)strtoul(pair, NULL, 16);
    }
    return length;
}

static uint32_t read_number(void) {
    unsigned long number;
    if (scanf("%lu", &number) != 1) abort();
    return (uint32_t)number;
}

static void print_hex(const char *word, const void *data, size_t length) {
    printf("%s ", word);
    for (size_t i = 0; i < length; i++) printf("%02x", ((const uint8_t *)data)[i]);
    putchar('\n');
}

static void apply(void *context, const float *u) { print_hex(context, u, 4u * config.inputs); }

static void sense(void *context, float *x, float *applied) {
    (void)context;
    memcpy(x, sensors, 4u * config.states);
    memcpy(applied, sensors + 4 * config.states, 4u * config.inputs);
}

static void send(void *context, const uint8_t *data, uint8_t length) {
    (void)context;
    print_hex("send", data, length);
}

static void decode(size_t length) {
    rc_decoder decoder = {{0}, 0, 0};
    for (size_t i = 0; i < length; i++) {
        const uint8_t found = rc_frame_decode(&decoder, bytes[i]);
        if (found) print_hex("payload", decoder.data, found);
    }
    printf("damaged %d\n", decoder.damaged);
}

int main(void) {
    static char apply_word[] = "apply";
    rc_board board;
    char word[16];
    config = (rc_config){0, 0, 0, false, apply, sense, send, apply_word};
    while (scanf("%15s", word) == 1) {
        if (!strcmp(word, "encode")) {
            uint8_t frame[RC_MAX_FRAME];
            const size_t length = read_hex();
            memcpy(frame + RC_PAYLOAD_AT, bytes, length);
            print_hex("frame", frame, rc_frame_encode(frame, (uint8_t)length));
        } else if (!strcmp(word, "decode")) {
            decode(read_hex());
        } else if (!strcmp(word, "boot")) {
            config.agent = (uint16_t)read_number();
            config.states = (uint8_t)read_number();
            config.inputs = (uint8_t)read_number();
            config.measures_applied = read_number();
            if (!rc_board_init(&board, &config, read_number())) puts("refused");
        } else if (!strcmp(word, "sensors")) {
            memcpy(sensors, bytes, read_hex());
        } else if (!strcmp(word, "receive")) {
            const uint32_t now = read_number();
            const size_t length = read_hex();
            for (size_t i = 0; i < length; i++) rc_board_receive(&board, bytes[i], now);
        } else {
            rc_board_poll(&board, read_number());
        }
    }
    return 0;
}
