// The part of the Teensy's I2C library that the sketch uses.
#pragma once

#include <Arduino.h>

class TwoWire {
 public:
  void begin();
  void setClock(uint32_t hertz);
  void beginTransmission(uint8_t address);
  size_t write(uint8_t byte);
  uint8_t endTransmission(uint8_t sendStop = 1);
  uint8_t requestFrom(uint8_t address, uint8_t count);
  int read();
};
extern TwoWire Wire;
