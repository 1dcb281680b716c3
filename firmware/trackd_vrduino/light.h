// The four photodiodes, and the timer (FTM0) that stamps their edges. A tick is
// 1 / F_BUS seconds. Ticks wrap at 32 bits.
#pragma once

#include <stdint.h>

namespace light {

struct Pulse {
  uint32_t startTick;
  uint32_t widthTicks;
  uint8_t diode;
};

// Wakes the sensors and starts the timer.
void begin();

uint32_t nowTick();

// Takes the oldest finished pulse. Returns false if there is none.
bool nextPulse(Pulse &pulse);

// The number of pulses that came too close together to capture, or too many to keep.
uint32_t lostPulses();

}  // namespace light
