#include "light.h"

#include <Arduino.h>

#include "queue.h"

namespace light {
namespace {

constexpr uint8_t kDiodes = 4;
constexpr uint8_t kStandbyPin = 12;
constexpr uint8_t kInterruptPriority = 32;  // ahead of USB

constexpr uint32_t kTimerRunning = FTM_SC_CLKS(1) | FTM_SC_TOIE;  // bus clock, undivided
constexpr uint32_t kFallingEdge = FTM_CSC_CHIE | FTM_CSC_ELSB;
constexpr uint32_t kRisingEdge = FTM_CSC_CHIE | FTM_CSC_ELSA;

// Channel captures one kind of edge on one pin, and holds the latest only.
struct Channel {
  uint8_t pin;
  uint32_t mode;
  decltype(&FTM0_C0SC) control;
  decltype(&FTM0_C0V) value;
};

// Each diode is wired to two pins, and pulls them low while it sees light.
struct Wiring {
  Channel start;
  Channel end;
};

const Wiring kWiring[kDiodes] = {
    {{6, kFallingEdge, &FTM0_C4SC, &FTM0_C4V}, {5, kRisingEdge, &FTM0_C7SC, &FTM0_C7V}},
    {{10, kFallingEdge, &FTM0_C3SC, &FTM0_C3V}, {9, kRisingEdge, &FTM0_C2SC, &FTM0_C2V}},
    {{21, kFallingEdge, &FTM0_C6SC, &FTM0_C6V}, {20, kRisingEdge, &FTM0_C5SC, &FTM0_C5V}},
    {{23, kFallingEdge, &FTM0_C1SC, &FTM0_C1V}, {22, kRisingEdge, &FTM0_C0SC, &FTM0_C0V}},
};

struct Edge {
  bool seen;
  uint32_t tick;
};

// Only the interrupt handler writes these.
volatile uint32_t overflows;
volatile uint32_t lost;
Edge openStart[kDiodes];   // of the pulse that each diode is in
Queue<Pulse, 256> pulses;  // two stations fill it in 170 ms; a stuck I2C bus holds the loop for 16

// Extends the 16-bit counter to 32 bits. The handler must not run meanwhile.
// An overflow that it has yet to count came before the reading if the reading
// is small, and after it otherwise.
uint32_t readTimer() {
  const uint32_t count = FTM0_CNT;
  const bool uncounted = (FTM0_SC & FTM_SC_TOF) != 0 && count < 0x8000;
  return ((overflows + (uncounted ? 1 : 0)) << 16) | count;
}

// Dates a capture by its age, which is right on either side of an overflow.
// The capture is read first, so that it cannot be later than now.
Edge takeEdge(const Channel &channel) {
  if ((*channel.control & FTM_CSC_CHF) == 0) return {false, 0};
  const uint32_t captured = *channel.value;
  *channel.control = channel.mode;  // clears the flag
  const uint32_t now = readTimer();
  return {true, now - static_cast<uint16_t>(now - captured)};
}

void openPulse(uint8_t diode, Edge start) {
  if (!start.seen) return;
  if (openStart[diode].seen) lost = lost + 1;  // its end was overwritten
  openStart[diode] = start;
}

void closePulse(uint8_t diode, Edge end) {
  if (!end.seen) return;
  const Edge start = openStart[diode];
  openStart[diode].seen = false;
  if (!start.seen || !pulses.push({start.tick, end.tick - start.tick, diode})) lost = lost + 1;
}

// Both of a diode's edges may be waiting: a short pulse, or a short gap between
// two. So they are served in the order of their times, and each channel is
// looked at again after the other has shown an edge, which leaves no earlier
// edge behind.
void serveDiode(uint8_t diode) {
  const Wiring &wiring = kWiring[diode];
  Edge end = takeEdge(wiring.end);
  const Edge start = takeEdge(wiring.start);
  if (start.seen && !end.seen) end = takeEdge(wiring.end);

  const bool startIsFirst = static_cast<int32_t>(end.tick - start.tick) >= 0;
  if (startIsFirst) {
    openPulse(diode, start);
    closePulse(diode, end);
  } else {
    closePulse(diode, end);
    openPulse(diode, start);
  }
}

void connect(const Channel &channel) {
  *channel.control = channel.mode;  // first, since the core leaves it a PWM output
  *portConfigRegister(channel.pin) = PORT_PCR_MUX(4);
  takeEdge(channel);  // a flag left from PWM is not light
}

}  // namespace

void begin() {
  pinMode(kStandbyPin, OUTPUT);
  digitalWrite(kStandbyPin, LOW);

  // Stops the core's PWM. The reading lets the write clear its overflow flag.
  readTimer();
  FTM0_SC = 0;
  FTM0_CNT = 0;
  FTM0_MOD = 0xFFFF;
  FTM0_SC = kTimerRunning;
  for (const Wiring &wiring : kWiring) {
    connect(wiring.start);
    connect(wiring.end);
  }
  NVIC_SET_PRIORITY(IRQ_FTM0, kInterruptPriority);
  NVIC_ENABLE_IRQ(IRQ_FTM0);
}

uint32_t nowTick() {
  noInterrupts();
  const uint32_t now = readTimer();
  interrupts();
  return now;
}

bool nextPulse(Pulse &pulse) { return pulses.pop(pulse); }

uint32_t lostPulses() { return lost; }

}  // namespace light

// The core's vector table names this function.
void ftm0_isr() {
  if ((FTM0_SC & FTM_SC_TOF) != 0) {
    FTM0_SC = light::kTimerRunning;  // clears the flag
    light::overflows = light::overflows + 1;
  }
  for (uint8_t diode = 0; diode < light::kDiodes; diode++) light::serveDiode(diode);
}
