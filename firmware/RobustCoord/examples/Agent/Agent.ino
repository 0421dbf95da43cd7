// One agent of a robustcoord fleet. Set the constants, then fill in applyInput and readSensors.
//
// As written, for an Uno: each input drives an H-bridge through a PWM pin and a direction pin,
// and each sensor gives 0 to 5 V, with zero at 2.5 V. Print nothing on Serial: the link owns it.
// An ESP32 takes at most 3.3 V on a pin, and its converter needs calibrating.
#include <RobustCoord.h>
#ifdef __AVR__
#include <avr/wdt.h>
#endif

const uint16_t AGENT = 1;            // this board's place in the scenario's list of agents
const uint8_t STATES = 2;            // n; 0 on a bench with only an actuator
const uint8_t INPUTS = 2;            // m
const bool MEASURES_APPLIED = true;  // false if no sensor tells what the actuator really does
const long BAUD = 115200;

#ifdef CONFIG_IDF_TARGET_ESP32
// On the original ESP32, pins 6 to 11 belong to the flash, and most boards have no A1 or A2.
const uint8_t PWM_PIN[] = {25, 26};
const uint8_t REVERSE_PIN[] = {18, 19};
const uint8_t STATE_PIN[] = {32, 33};
const uint8_t APPLIED_PIN[] = {34, 35};
#else
const uint8_t PWM_PIN[] = {9, 10};
const uint8_t REVERSE_PIN[] = {7, 8};
const uint8_t STATE_PIN[] = {A0, A1};
const uint8_t APPLIED_PIN[] = {A2, A3};
#endif
static_assert(STATES <= sizeof STATE_PIN && INPUTS <= sizeof PWM_PIN &&
                  INPUTS <= sizeof REVERSE_PIN && INPUTS <= sizeof APPLIED_PIN,
              "list a pin for every state and input");
const float FULL_INPUT = 4.0;    // the input at full duty
const float FULL_READING = 4.0;  // the reading at the top of the converter's range
#ifdef ARDUINO_ARCH_ESP32
const uint8_t ADC_BITS = 12;
#else
const uint8_t ADC_BITS = 10;
#endif
const int ADC_MIDDLE = 1 << (ADC_BITS - 1);

// Put u on the outputs. All zeros must leave the machine as safe as it can be.
void applyInput(const float u[]) {
  for (uint8_t j = 0; j < INPUTS; j++) {
    const float duty = fmin(fabs(u[j]) / FULL_INPUT, 1.0);
    digitalWrite(REVERSE_PIN[j], u[j] < 0 ? HIGH : LOW);
    analogWrite(PWM_PIN[j], (int)(255 * duty + 0.5));
  }
}

float readPin(uint8_t pin) { return (analogRead(pin) - ADC_MIDDLE) * (FULL_READING / ADC_MIDDLE); }

// Measure the state, and the input that the actuator really gives, in the scenario's units.
// Report a broken sensor as NAN: the outputs then go to zero until it is mended.
void readSensors(float x[], float applied[]) {
  for (uint8_t i = 0; i < STATES; i++) x[i] = readPin(STATE_PIN[i]);
  for (uint8_t j = 0; j < INPUTS; j++) applied[j] = readPin(APPLIED_PIN[j]);
}

RobustCoord board(AGENT, STATES, INPUTS, MEASURES_APPLIED, applyInput, readSensors);

void setup() {
#ifdef __AVR__
  wdt_enable(WDTO_250MS);  // if a function above hangs, the chip resets and lets go of its pins
#endif
#ifdef ARDUINO_ARCH_ESP32
  analogReadResolution(ADC_BITS);  // some chips of the family start with 13
#endif
  for (uint8_t j = 0; j < INPUTS; j++) {
    pinMode(PWM_PIN[j], OUTPUT);
    pinMode(REVERSE_PIN[j], OUTPUT);
  }
  Serial.begin(BAUD);
  board.begin(Serial);
}

void loop() {
  board.poll();
#if defined(__AVR__) && defined(USBCON)
  // Closing the port at 1200 baud asks a Leonardo or Micro for its bootloader, which it reaches by
  // letting the hardware watchdog run out.
  if (Serial.baud() != 1200 || Serial.dtr()) wdt_reset();
#elif defined(__AVR__)
  wdt_reset();
#endif
}
