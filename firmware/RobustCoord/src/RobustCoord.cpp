// SPDX-License-Identifier: Apache-2.0
#include "RobustCoord.h"

RobustCoord::RobustCoord(uint16_t agent, uint8_t states, uint8_t inputs, bool measuresApplied,
                         ApplyInput applyInput, ReadSensors readSensors)
    : config_{agent, states, inputs, measuresApplied, apply, sense, send, this},
      applyInput_(applyInput),
      readSensors_(readSensors),
      stream_(nullptr) {}

bool RobustCoord::begin(Stream &stream) {
  stream_ = rc_board_init(&board_, &config_, micros()) ? &stream : nullptr;
  return stream_ != nullptr;
}

void RobustCoord::poll() {
  if (!stream_) return;
  // Only the bytes already here, so that a flood cannot starve the watchdog.
  for (int waiting = stream_->available(); waiting > 0; waiting--) {
    rc_board_receive(&board_, static_cast<uint8_t>(stream_->read()), micros());
  }
  rc_board_poll(&board_, micros());
}

void RobustCoord::apply(void *self, const float *u) {
  static_cast<RobustCoord *>(self)->applyInput_(u);
}

void RobustCoord::sense(void *self, float *x, float *applied) {
  static_cast<RobustCoord *>(self)->readSensors_(x, applied);
}

void RobustCoord::send(void *self, const uint8_t *bytes, uint8_t length) {
  static_cast<RobustCoord *>(self)->stream_->write(bytes, length);
}
