// An original ESP32 as its Arduino core presents it: it has no A1 or A2, and reads 12 bits.
#pragma once
#include <assert.h>
#include <math.h>

#include "../host/Arduino.h"

#define ARDUINO_ARCH_ESP32
#define CONFIG_IDF_TARGET_ESP32 1
enum { LOW, HIGH, OUTPUT };
const uint8_t A0 = 36, A3 = 39;

inline double level;  // on every analog pin, as a share of the converter's range
inline int bits = 12;

// Pins 6 to 11 are the flash's, and those from 34 on are inputs only.
inline void drive(uint8_t pin) { assert((pin < 6 || pin > 11) && pin < 34); }
inline void pinMode(uint8_t pin, int) { drive(pin); }
inline void digitalWrite(uint8_t pin, int) { drive(pin); }
inline void analogWrite(uint8_t pin, int) { drive(pin); }
inline void analogReadResolution(uint8_t chosen) { bits = chosen; }
inline uint16_t analogRead(uint8_t pin) {
  assert(pin >= 32 && pin <= 39);
  return lround(level * ((1 << bits) - 1));
}

inline struct : Stream {
  void begin(long) {}
  int available() { return 0; }
  int read() { return -1; }
  size_t write(const uint8_t *, size_t length) { return length; }
} Serial;
