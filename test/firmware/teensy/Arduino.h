// The part of the Teensy 3.2 core that the sketch uses, under the core's names.
// On the host the simulated board stands behind it. For Cortex-M4 it only has
// to compile, with the registers at their real addresses.
#pragma once

#include <stddef.h>
#include <stdint.h>

#ifndef F_BUS
#define F_BUS 48000000
#endif

#ifdef __arm__
#define FTM0_WORD(index) (reinterpret_cast<volatile uint32_t *>(0x40038000)[index])
#else
// Every access takes time, in which the timer runs and interrupts can happen.
struct TimerRegister {
  operator uint32_t() const;
  TimerRegister &operator=(uint32_t value);
};
extern TimerRegister timerRegisters[19];
#define FTM0_WORD(index) (timerRegisters[index])
#endif

#define FTM0_SC FTM0_WORD(0)
#define FTM0_CNT FTM0_WORD(1)
#define FTM0_MOD FTM0_WORD(2)
#define FTM0_C0SC FTM0_WORD(3)
#define FTM0_C0V FTM0_WORD(4)
#define FTM0_C1SC FTM0_WORD(5)
#define FTM0_C1V FTM0_WORD(6)
#define FTM0_C2SC FTM0_WORD(7)
#define FTM0_C2V FTM0_WORD(8)
#define FTM0_C3SC FTM0_WORD(9)
#define FTM0_C3V FTM0_WORD(10)
#define FTM0_C4SC FTM0_WORD(11)
#define FTM0_C4V FTM0_WORD(12)
#define FTM0_C5SC FTM0_WORD(13)
#define FTM0_C5V FTM0_WORD(14)
#define FTM0_C6SC FTM0_WORD(15)
#define FTM0_C6V FTM0_WORD(16)
#define FTM0_C7SC FTM0_WORD(17)
#define FTM0_C7V FTM0_WORD(18)

#define FTM_SC_TOF 0x80U
#define FTM_SC_TOIE 0x40U
#define FTM_SC_CLKS(source) ((source) << 3U)
#define FTM_CSC_CHF 0x80U
#define FTM_CSC_CHIE 0x40U
#define FTM_CSC_ELSB 0x08U
#define FTM_CSC_ELSA 0x04U
#define PORT_PCR_MUX(function) ((function) << 8U)

enum : uint8_t { LOW, HIGH };
enum : uint8_t { INPUT = 0, OUTPUT = 1, INPUT_PULLUP = 2, OUTPUT_OPENDRAIN = 4 };
enum : uint8_t { IRQ_FTM0 = 62 };

extern "C" {
void setup();
void loop();
void ftm0_isr();

uint32_t millis();
void delayMicroseconds(uint32_t microseconds);
void pinMode(uint8_t pin, uint8_t mode);
void digitalWrite(uint8_t pin, uint8_t level);
uint8_t digitalRead(uint8_t pin);

// These are macros in the core.
volatile uint32_t *portConfigRegister(uint8_t pin);
void noInterrupts();
void interrupts();
void NVIC_ENABLE_IRQ(uint8_t irq);
void NVIC_SET_PRIORITY(uint8_t irq, uint8_t priority);
}

class usb_serial_class {
 public:
  operator bool();
  int availableForWrite();
  size_t write(const uint8_t *bytes, size_t size);
  void send_now();
  void clear();
};
extern usb_serial_class Serial;
