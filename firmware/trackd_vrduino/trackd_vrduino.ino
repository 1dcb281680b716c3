// trackd's firmware for the VRduino (Teensy 3.2). It stamps light pulses and
// IMU samples with one timer and prints them in the raw dialect. The host does
// all of the decoding. docs/firmware.md says how to flash it.

#include <Arduino.h>

#include "imu.h"
#include "light.h"
#include "line.h"
#include "outbox.h"

static Imu imu;
static Outbox outbox;

// Counted apart from millis(), whose wrap after 49 days would read as a restart.
static uint32_t upSeconds;
static uint32_t upSecondBeganMs;

static bool secondPassed() {
  const uint32_t seconds = (millis() - upSecondBeganMs) / 1000;
  upSeconds += seconds;
  upSecondBeganMs += seconds * 1000;
  return seconds != 0;
}

static void reportHello() {
  Line line("HI 1");
  line.addUnsigned(F_BUS).addText(" vrduino");
  line.addUnsigned(upSeconds, " up=").addUnsigned(outbox.dropped() + light::lostPulses(), " dropped=");
  line.addText(" sum=1 imu=").addText(imu.condition());
  outbox.post(line);
}

// Takes a limited number, so that a flood of light cannot starve the IMU.
static void reportPulses() {
  light::Pulse pulse = {};
  for (int taken = 0; taken < 64 && light::nextPulse(pulse); taken++) {
    outbox.post(Line("PU").addUnsigned(pulse.startTick).addUnsigned(pulse.diode).addUnsigned(pulse.widthTicks));
  }
}

static void reportMotion() {
  // A sample that this poll finds became ready within half a poll of now.
  const uint32_t tick = light::nowTick();
  Imu::Sample sample = {};
  if (!imu.poll(sample)) return;

  Line line("IM");
  line.addUnsigned(tick);
  for (const int32_t value : sample.gyroMilliDegPerS) line.addSigned(value);
  for (const int32_t value : sample.accelMmPerS2) line.addSigned(value);
  outbox.post(line);
}

// There is no Serial.begin: USB needs none, and it may wait 2 s for a host.
void setup() {
  imu.start();
  light::begin();
  secondPassed();
  reportHello();
}

void loop() {
  // Unread input, such as a terminal's echo, would use up the USB buffers that
  // output needs.
  Serial.clear();

  // A hello follows every gap, so that the host can tell how long it was.
  const bool resumed = outbox.resume();
  if (secondPassed() || resumed) reportHello();
  reportMotion();
  reportPulses();
  outbox.send();
}
