#include "imu.h"

#include <Arduino.h>
#include <Wire.h>

namespace {

constexpr uint8_t kSdaPin = 18;
constexpr uint8_t kSclPin = 19;
constexpr uint32_t kBusHz = 400000;
constexpr uint8_t kChipAddress = 0x68;

// With no sample for this long, whatever the cause, it starts afresh.
constexpr uint32_t kPatienceMs = 50;

constexpr uint8_t kStatusRegister = 0x3A;  // bit 0: a new sample; reading clears it
constexpr uint8_t kSampleRegister = 0x3B;  // big-endian int16: ax ay az, temperature, gx gy gz

struct Setting {
  uint8_t address;
  uint8_t value;
};

// The delays in the host's vrduino profile are those of these two filters.
constexpr Setting kGyroRange = {0x1B, 0x18};  // GYRO_CONFIG: 2000 deg/s
constexpr Setting kSettings[] = {
    {0x6B, 0x01},  // PWR_MGMT_1: awake, on the gyro's clock
    {0x19, 0x01},  // SMPLRT_DIV: 1 kHz / (1 + 1)
    {0x1A, 0x01},  // CONFIG: gyro filter of 184 Hz, 2.9 ms
    {0x1C, 0x18},  // ACCEL_CONFIG: 16 g
    {0x1D, 0x01},  // ACCEL_CONFIG2: accelerometer filter of 218 Hz, 1.88 ms
    {0x38, 0x01},  // INT_ENABLE: flag each new sample
    kGyroRange,
};

int32_t countAt(const uint8_t *bytes) { return static_cast<int16_t>((bytes[0] << 8) | bytes[1]); }

// 2000 deg/s / 32768 = 15625 / 2^8 millidegrees/s a count.
int32_t milliDegPerS(int32_t count) { return (count * 15625 + (1 << 7)) >> 8; }

// 16 * 9806.65 / 32768 = 39227 / 2^13 mm/s^2 a count, to 1 part in 100000.
int32_t mmPerS2(int32_t count) { return (count * 39227 + (1 << 12)) >> 13; }

void setBusLine(uint8_t pin, uint8_t level) {
  digitalWrite(pin, level);
  delayMicroseconds(5);
}

// A chip that was cut off in mid-read holds SDA low, waiting to send the rest
// of its byte. Clock it until it lets go, then end the transfer with a start
// and a stop. Returns false if the bus stays low: Wire would block on it.
bool freeBus() {
  pinMode(kSdaPin, INPUT_PULLUP);
  pinMode(kSclPin, OUTPUT_OPENDRAIN);
  setBusLine(kSclPin, HIGH);
  for (int clocks = 0; clocks < 20 && digitalRead(kSdaPin) == LOW; clocks++) {
    setBusLine(kSclPin, LOW);
    setBusLine(kSclPin, HIGH);
  }
  if (digitalRead(kSdaPin) == LOW || digitalRead(kSclPin) == LOW) return false;

  pinMode(kSdaPin, OUTPUT_OPENDRAIN);
  setBusLine(kSdaPin, LOW);
  setBusLine(kSdaPin, HIGH);
  return true;
}

bool readRegisters(uint8_t first, uint8_t *values, uint8_t count) {
  Wire.beginTransmission(kChipAddress);
  Wire.write(first);
  if (Wire.endTransmission(false) != 0 || Wire.requestFrom(kChipAddress, count) != count) return false;
  for (uint8_t i = 0; i < count; i++) values[i] = static_cast<uint8_t>(Wire.read());
  return true;
}

bool holds(Setting setting) {
  uint8_t value = 0;
  return readRegisters(setting.address, &value, 1) && value == setting.value;
}

// Reading back stands in for WHO_AM_I, which would turn away the MPU-9255 and
// MPU-6500 although they have the same registers.
bool configure() {
  Wire.begin();
  Wire.setClock(kBusHz);
  for (const Setting setting : kSettings) {
    Wire.beginTransmission(kChipAddress);
    Wire.write(setting.address);
    Wire.write(setting.value);
    if (Wire.endTransmission() != 0 || !holds(setting)) return false;
  }
  // A sample that is already waiting has the old ranges.
  uint8_t status = 0;
  return readRegisters(kStatusRegister, &status, 1);
}

}  // namespace

void Imu::start() {
  if (freeBus()) {
    state_ = configure() ? State::kWaiting : State::kMissing;
  } else {
    state_ = State::kStuck;
  }
  progressMs_ = millis();
}

bool Imu::poll(Sample &sample) {
  if (millis() - progressMs_ >= kPatienceMs) {
    start();
  } else if (state_ == State::kJustRead) {
    // A chip that lost power for an instant answers as before, but in its
    // default ranges. The lull after a sample has room for the check.
    state_ = State::kWaiting;
    if (!holds(kGyroRange)) start();
  } else if (state_ == State::kWaiting) {
    return readSample(sample);
  }
  return false;
}

bool Imu::readSample(Sample &sample) {
  uint8_t status = 0;
  const bool answered = readRegisters(kStatusRegister, &status, 1);
  if (answered && (status & 1) == 0) return false;

  uint8_t bytes[14] = {};
  if (!answered || !readRegisters(kSampleRegister, bytes, sizeof bytes)) {
    start();
    return false;
  }
  for (size_t axis = 0; axis < 3; axis++) {
    sample.accelMmPerS2[axis] = mmPerS2(countAt(&bytes[2 * axis]));
    sample.gyroMilliDegPerS[axis] = milliDegPerS(countAt(&bytes[8 + 2 * axis]));
  }
  state_ = State::kJustRead;
  progressMs_ = millis();
  return true;
}

const char *Imu::condition() const {
  if (state_ == State::kStuck) return "stuck";
  return state_ == State::kMissing ? "missing" : "ok";
}
