// The I2C bus, and the MPU-9250 on it.

#include <Wire.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <vector>

#include "board.h"

TwoWire Wire;

namespace {

constexpr uint8_t kChipAddress = 0x68;
constexpr uint8_t kDivider = 0x19, kConfig = 0x1A, kGyroConfig = 0x1B, kAccelConfig = 0x1C;
constexpr uint8_t kStatus = 0x3A, kAccel = 0x3B, kGyro = 0x43;
constexpr Ticks kBusyTimeout = 16 * kMillisecond;

// The chip.
std::array<uint8_t, 128> registers;
uint8_t pointer;
Ticks nextSampleAt;
bool present = true;
int heldClocks;
bool awaitsStop;  // it is in a transfer that was cut off

// The bus.
bool sclWasLow, sdaWasLow;
Ticks bitTicks;
uint8_t target;
std::vector<uint8_t> outgoing;
std::deque<uint8_t> incoming;

// The chip's own oscillator runs 0.3 % slow.
Ticks samplePeriod() {
  const int filter = registers[kConfig] & 7;
  const Ticks nominal = filter >= 1 && filter <= 6 ? kMillisecond * (1 + registers[kDivider]) : kMillisecond / 8;
  return nominal * 1003 / 1000;
}

void store(int address, double value, double smallestRange, uint8_t config) {
  const double range = smallestRange * (1 << ((registers[config] >> 3) & 3));
  const long count = std::clamp(std::lround(value / range * 32768), -32768L, 32767L);
  registers[address] = static_cast<uint8_t>(count >> 8);
  registers[address + 1] = static_cast<uint8_t>(count);
}

// Takes the latest sample that is due, with the settings in force until now.
void catchUp() {
  if (cpu::now() < nextSampleAt) return;
  const Ticks at = cpu::now() - (cpu::now() - nextSampleAt) % samplePeriod();
  nextSampleAt = at + samplePeriod();
  const std::array<double, 6> reading = script::motion(at);
  for (int axis = 0; axis < 3; axis++) {
    store(kGyro + 2 * axis, reading[axis], 250, kGyroConfig);
    store(kAccel + 2 * axis, reading[3 + axis], 2, kAccelConfig);
  }
  registers[kStatus] |= 1;
}

void spendBytes(size_t count) { cpu::spend(static_cast<Ticks>(9 * count) * bitTicks); }

// Sends a start and the address. Returns the library's code: 0 answered, 2 not, 4 bus busy.
uint8_t address(uint8_t wanted) {
  if (heldClocks > 0 || !cpu::pinHasFunction(kSdaPin, 2) || !cpu::pinHasFunction(kSclPin, 2)) {
    cpu::spend(kBusyTimeout);
    return 4;
  }
  cpu::spend(2 * bitTicks);
  spendBytes(1);
  catchUp();
  return present && !awaitsStop && wanted == kChipAddress ? 0 : 2;
}

}  // namespace

void mpu::setPresent(bool isPresent) {
  present = isPresent;
  loseSettings();
}

void mpu::loseSettings() { registers = {}; }

void mpu::holdData(int clocks) {
  heldClocks = clocks;
  awaitsStop = true;
}

bool mpu::dataIsHeld() { return heldClocks > 0; }

void mpu::pinsChanged() {
  const bool sclIsLow = cpu::pinPullsLow(kSclPin);
  const bool sdaIsLow = cpu::pinPullsLow(kSdaPin);
  if (sclIsLow && !sclWasLow && heldClocks > 0) heldClocks--;
  if (sdaWasLow && !sdaIsLow && !sclIsLow && heldClocks == 0) awaitsStop = false;
  sclWasLow = sclIsLow;
  sdaWasLow = sdaIsLow;
}

void TwoWire::begin() {
  *portConfigRegister(kSdaPin) = PORT_PCR_MUX(2U);
  *portConfigRegister(kSclPin) = PORT_PCR_MUX(2U);
  setClock(100000);
}

void TwoWire::setClock(uint32_t hertz) { bitTicks = F_BUS / hertz; }

void TwoWire::beginTransmission(uint8_t wanted) {
  target = wanted;
  outgoing.clear();
}

size_t TwoWire::write(uint8_t byte) {
  outgoing.push_back(byte);
  return 1;
}

uint8_t TwoWire::endTransmission(uint8_t /*sendStop*/) {
  if (const uint8_t error = address(target); error != 0) return error;
  spendBytes(outgoing.size());
  catchUp();
  pointer = outgoing.at(0);
  for (size_t i = 1; i < outgoing.size(); i++) registers.at(pointer++) = outgoing[i];
  return 0;
}

uint8_t TwoWire::requestFrom(uint8_t wanted, uint8_t count) {
  incoming.clear();
  if (address(wanted) != 0) return 0;
  for (uint8_t i = 0; i < count; i++, pointer++) {
    incoming.push_back(registers.at(pointer));
    if (pointer == kStatus) registers[kStatus] = 0;
  }
  spendBytes(count);
  return count;
}

int TwoWire::read() {
  if (incoming.empty()) return -1;
  const uint8_t byte = incoming.front();
  incoming.pop_front();
  return byte;
}
