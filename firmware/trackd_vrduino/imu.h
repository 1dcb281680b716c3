#pragma once

#include <stdint.h>

// Imu reads the MPU-9250 at 500 Hz, in the chip's own axes and with its bias.
// After any fault it frees the bus and sets the chip up again by itself.
class Imu {
 public:
  struct Sample {
    int32_t gyroMilliDegPerS[3];
    int32_t accelMmPerS2[3];
  };

  void start();

  // Returns true with a new sample. It takes 0.5 ms then, and otherwise 0.1.
  bool poll(Sample &sample);

  // "ok", "missing" (no chip answers) or "stuck" (something holds the bus low).
  const char *condition() const;

 private:
  enum class State : uint8_t { kMissing, kStuck, kWaiting, kJustRead };

  bool readSample(Sample &sample);

  State state_ = State::kMissing;
  uint32_t progressMs_ = 0;  // when it last started or gave a sample
};
