// Prints what the example sketch reads at the bottom, the middle and the top of the range.
#include <stdio.h>

#include "Agent.ino"

uint32_t micros() { return 0; }

int main() {
  setup();
  for (level = 0; level <= 1; level += 0.5) {
    float x[STATES], applied[INPUTS];
    readSensors(x, applied);
    applyInput(x);
    printf("%f\n", x[0]);
  }
}
