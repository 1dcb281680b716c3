#pragma once

#include <stdint.h>

#include "line.h"
#include "queue.h"

// Outbox takes lines to the host and never waits for it. A line goes out whole
// or not at all.
//
// A backlog rides out a host that is busy for a moment. When it overflows, the
// outbox stalls: it drops the backlog, which would be stale by the time anyone
// read it, and every new line until the host reads again.
class Outbox {
 public:
  // Seals the line and queues it.
  void post(Line line);

  // Writes as much as USB has room for, then flushes once.
  void send();

  // Ends a stall if the host is reading again, and says whether it did.
  bool resume();

  // The number of lines dropped while a program had the port open.
  uint32_t dropped() const { return dropped_; }

 private:
  void countDrop();

  Queue<Line, 128> backlog_;  // about 65 ms of two stations and the IMU
  Line current_;              // the line being written, which a stall keeps
  uint8_t written_ = 0;       // bytes of current_
  bool stalled_ = false;
  uint32_t dropped_ = 0;
};
