// The processor: time, interrupts and pins.

#include <algorithm>

#include "board.h"

namespace {

constexpr Ticks kAccessTicks = 4;
constexpr Ticks kInterruptEntryTicks = 12;

struct Pin {
  volatile uint32_t config;
  uint8_t mode;
  uint8_t latch;
};

Pin pins[34];
Ticks clockTicks;
Ticks longestHoldup;
bool timerInterruptEnabled, masked, inHandler;

void serveInterrupts() {
  while (timerInterruptEnabled && !masked && !inHandler && timer::wantsInterrupt()) {
    inHandler = true;
    cpu::spend(kInterruptEntryTicks);
    ftm0_isr();
    inHandler = false;
  }
}

}  // namespace

Ticks cpu::now() { return clockTicks; }

void cpu::spend(Ticks ticks) {
  const Ticks until = clockTicks + ticks;
  for (;;) {
    serveInterrupts();
    const Ticks next = std::min({timer::nextOverflowAt(), script::nextEventAt(), usb::nextEventAt()});
    if (next > std::max(until, clockTicks)) break;
    clockTicks = std::max(clockTicks, next);
    if (next == timer::nextOverflowAt()) {
      timer::overflow();
    } else if (next == script::nextEventAt()) {
      script::runNextEvent();
    } else {
      usb::runNextEvent();
    }
  }
  clockTicks = std::max(clockTicks, until);
}

void cpu::access() {
  static uint32_t random = 1;  // a linear congruential generator, so that runs repeat
  random = random * 1664525 + 1013904223;
  const bool heldUp = longestHoldup > 0 && random >> 28 == 0;
  spend(kAccessTicks + (heldUp ? (random >> 8) % longestHoldup : 0));
}

void cpu::setHoldup(Ticks longest) { longestHoldup = longest; }

bool cpu::pinHasFunction(uint8_t pin, uint32_t function) { return pins[pin].config == PORT_PCR_MUX(function); }

bool cpu::pinPullsLow(uint8_t pin) {
  const bool drives = pins[pin].mode == OUTPUT || pins[pin].mode == OUTPUT_OPENDRAIN;
  return pinHasFunction(pin, 1) && drives && pins[pin].latch == LOW;
}

// The core waits 300 ms for USB before it calls setup.
uint32_t millis() { return static_cast<uint32_t>(300 + clockTicks / kMillisecond); }

void delayMicroseconds(uint32_t microseconds) { cpu::spend(microseconds * kMicrosecond); }

void pinMode(uint8_t pin, uint8_t mode) {
  pins[pin].config = PORT_PCR_MUX(1U);
  pins[pin].mode = mode;
  mpu::pinsChanged();
}

void digitalWrite(uint8_t pin, uint8_t level) {
  pins[pin].latch = level;
  mpu::pinsChanged();
}

uint8_t digitalRead(uint8_t pin) { return cpu::pinPullsLow(pin) || (pin == kSdaPin && mpu::dataIsHeld()) ? LOW : HIGH; }

volatile uint32_t *portConfigRegister(uint8_t pin) { return &pins[pin].config; }

void noInterrupts() { masked = true; }

void interrupts() {
  masked = false;
  serveInterrupts();
}

void NVIC_ENABLE_IRQ(uint8_t irq) { timerInterruptEnabled = timerInterruptEnabled || irq == IRQ_FTM0; }

// Holdups model the worst case, in which any other handler may cut in.
void NVIC_SET_PRIORITY(uint8_t /*irq*/, uint8_t /*priority*/) {}
