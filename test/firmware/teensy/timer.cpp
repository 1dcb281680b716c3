// FTM0, and the photodiodes that are wired to it.

#include "board.h"

TimerRegister timerRegisters[19];

namespace {

constexpr uint8_t kStandbyPin = 12;
constexpr uint8_t kChannelPins[8] = {22, 23, 9, 10, 6, 20, 21, 5};
constexpr uint8_t kDiodePins[4][2] = {{5, 6}, {9, 10}, {20, 21}, {22, 23}};

constexpr uint32_t kFlag = 0x80;
constexpr uint32_t kInterruptEnable = 0x40;
constexpr uint32_t kOutputModes = 0x30;

// Control is a register whose bit 7 is an event flag. Reading the flag as 1 and
// then writing it as 0 clears it, unless another event came in between.
struct Control {
  uint32_t settings;
  bool flag;
  bool flagWasRead;

  void raise() {
    flag = true;
    flagWasRead = false;
  }
  uint32_t read() {
    flagWasRead = flag;
    return settings | (flag ? kFlag : 0);
  }
  void write(uint32_t value) {
    settings = value & ~kFlag;
    if (flagWasRead && (value & kFlag) == 0) flag = false;
    flagWasRead = false;
  }
  bool wantsInterrupt() const { return flag && (settings & kInterruptEnable) != 0; }
};

// The core leaves the timer making PWM, with every flag long since set.
struct Channel {
  Control control = {0x28, true, false};
  uint32_t value = 0;
};
Channel channels[8];
Control status = {0x09, true, false};
Ticks period = 49152;
Ticks startedAt, wrappedAt;

bool running() { return (status.settings & 0x18) != 0; }

Ticks prescaler() { return Ticks{1} << (status.settings & 7); }

uint32_t count() { return running() ? static_cast<uint32_t>((cpu::now() - wrappedAt) / prescaler()) : 0; }

}  // namespace

Ticks timer::nextOverflowAt() { return running() ? wrappedAt + period * prescaler() : kNever; }

void timer::overflow() {
  wrappedAt = nextOverflowAt();
  status.raise();
}

bool timer::wantsInterrupt() {
  bool wanted = status.wantsInterrupt();
  for (const Channel &channel : channels) wanted = wanted || channel.control.wantsInterrupt();
  return wanted;
}

void timer::light(int diode, bool lit) {
  if (!cpu::pinPullsLow(kStandbyPin)) return;
  const uint32_t edge = lit ? FTM_CSC_ELSB : FTM_CSC_ELSA;  // active low
  for (int i = 0; i < 8; i++) {
    const uint8_t pin = kChannelPins[i];
    const bool wired = (pin == kDiodePins[diode][0] || pin == kDiodePins[diode][1]) && cpu::pinHasFunction(pin, 4);
    Channel &channel = channels[i];
    if (wired && (channel.control.settings & (kOutputModes | edge)) == edge) {
      channel.value = count();
      channel.control.raise();
    }
  }
}

Ticks timer::origin() { return startedAt; }

TimerRegister::operator uint32_t() const {
  cpu::access();
  if (this == &FTM0_SC) return status.read();
  if (this == &FTM0_CNT) return count();
  if (this == &FTM0_MOD) return static_cast<uint32_t>(period - 1);
  const ptrdiff_t word = this - &FTM0_C0SC;
  return word % 2 == 0 ? channels[word / 2].control.read() : channels[word / 2].value;
}

TimerRegister &TimerRegister::operator=(uint32_t value) {
  cpu::access();
  if (this == &FTM0_SC) {
    if (!running()) startedAt = wrappedAt = cpu::now();
    status.write(value);
  } else if (this == &FTM0_CNT) {
    startedAt = wrappedAt = cpu::now();
  } else if (this == &FTM0_MOD) {
    period = Ticks{value & 0xFFFF} + 1;
  } else if ((this - &FTM0_C0SC) % 2 == 0) {
    channels[(this - &FTM0_C0SC) / 2].control.write(value);
  }
  return *this;
}
