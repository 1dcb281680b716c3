// A simulated VRduino that runs the real sketch. Time is counted in bus ticks
// and passes only inside the calls that the sketch makes.
#pragma once

#include <Arduino.h>

#include <array>

using Ticks = int64_t;

constexpr Ticks kNever = INT64_MAX;
constexpr Ticks kMicrosecond = F_BUS / 1000000;
constexpr Ticks kMillisecond = F_BUS / 1000;

constexpr uint8_t kSdaPin = 18, kSclPin = 19;

namespace cpu {
Ticks now();
// Runs the board for that long, with any interrupts that fall due.
void spend(Ticks ticks);
// Spends one register access, and now and then a holdup on top.
void access();
// Sets the longest holdup. They stand for other interrupt handlers.
void setHoldup(Ticks longest);
bool pinHasFunction(uint8_t pin, uint32_t function);
bool pinPullsLow(uint8_t pin);
}  // namespace cpu

namespace script {
Ticks nextEventAt();
void runNextEvent();
// What an ideal IMU reads at that time: gx gy gz in deg/s, then ax ay az in g.
std::array<double, 6> motion(Ticks at);
}  // namespace script

namespace timer {
Ticks nextOverflowAt();
void overflow();
bool wantsInterrupt();
void light(int diode, bool lit);
// When the counter last started from zero.
Ticks origin();
}  // namespace timer

namespace usb {
// Closed: nobody has the port open. Stopped: it is open and not read.
enum class Host { kClosed, kStopped, kReading };
void setHost(Host state);
void receiveFromHost();
Ticks nextEventAt();
void runNextEvent();
}  // namespace usb

namespace mpu {
void setPresent(bool present);
void loseSettings();
// Holds SDA low for that many more clocks.
void holdData(int clocks);
bool dataIsHeld();
void pinsChanged();
}  // namespace mpu
