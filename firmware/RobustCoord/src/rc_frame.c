/* SPDX-License-Identifier: Apache-2.0 */
#include "rc_frame.h"

#define CRC_BYTES 4

uint16_t rc_get16(const uint8_t *at) { return (uint16_t)(at[0] | (uint16_t)at[1] << 8); }

uint32_t rc_get32(const uint8_t *at) { return rc_get16(at) | (uint32_t)rc_get16(at + 2) << 16; }

void rc_put16(uint8_t *at, uint16_t value) {
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
}

void rc_put32(uint8_t *at, uint32_t value) {
    rc_put16(at, (uint16_t)value);
    rc_put16(at + 2, (uint16_t)(value >> 16));
}

/* The CRC of zlib and Ethernet, bit by bit: a table would take half of an Uno's RAM. */
static uint32_t crc32(const uint8_t *data, uint8_t length) {
    uint32_t crc = UINT32_C(0xFFFFFFFF);
    while (length--) {
        crc ^= *data++;
        for (uint8_t bit = 0; bit < 8; bit++) {
            crc = crc & 1 ? crc >> 1 ^ UINT32_C(0xEDB88320) : crc >> 1;
        }
    }
    return ~crc;
}

/* No run reaches 254 bytes, so COBS reduces to replacing each zero by the distance to the next. */
uint8_t rc_frame_encode(uint8_t *frame, uint8_t length) {
    const uint8_t end = (uint8_t)(RC_PAYLOAD_AT + length + CRC_BYTES);
    uint8_t code_at = 1;
    rc_put32(frame + RC_PAYLOAD_AT + length, crc32(frame + RC_PAYLOAD_AT, length));
    frame[0] = frame[end] = 0;
    for (uint8_t at = RC_PAYLOAD_AT; at <= end; at++) {
        if (frame[at] == 0) {
            frame[code_at] = (uint8_t)(at - code_at);
            code_at = at;
        }
    }
    return (uint8_t)(end + 1);
}

/* Undo COBS in place and check the CRC. Return the payload's length, or 0. */
static uint8_t unstuff(uint8_t *data, uint8_t length) {
    uint16_t code_at = data[0];
    if (length < 1 + 1 + CRC_BYTES) return 0;
    for (uint8_t at = 1; at < length; at++) {
        if (at == code_at) {
            code_at = (uint16_t)(code_at + data[at]);
            data[at - 1] = 0;
        } else {
            data[at - 1] = data[at];
        }
    }
    if (code_at != length) return 0;
    length = (uint8_t)(length - 1 - CRC_BYTES);
    return crc32(data, length) == rc_get32(data + length) ? length : 0;
}

uint8_t rc_frame_decode(rc_decoder *decoder, uint8_t byte) {
    uint8_t length = decoder->length;
    if (byte != 0) {
        if (length < sizeof decoder->data) decoder->data[length] = byte;
        if (length <= sizeof decoder->data) decoder->length++;
        return 0;
    }
    if (length == 0) return 0;
    decoder->length = 0;
    length = length <= sizeof decoder->data ? unstuff(decoder->data, length) : 0;
    if (length == 0) decoder->damaged++;
    return length;
}
