#include "outbox.h"

#include <Arduino.h>

void Outbox::post(Line line) {
  if (!stalled_) {
    line.seal();
    if (backlog_.push(line)) return;
    stalled_ = true;
    while (backlog_.pop(line)) countDrop();
  }
  countDrop();
}

// Until someone opens the port every line is dropped, and nobody misses one.
// Counting those would greet each new reader with a false alarm.
void Outbox::countDrop() {
  if (Serial) dropped_++;
}

bool Outbox::resume() {
  if (!stalled_ || Serial.availableForWrite() == 0) return false;
  stalled_ = false;
  return true;
}

void Outbox::send() {
  bool wrote = false;
  for (;;) {
    if (written_ == current_.size()) {
      if (!backlog_.pop(current_)) break;
      written_ = 0;
    }
    // Writing more than the room in the current packet can block for 70 ms.
    const int room = Serial.availableForWrite();
    if (room == 0) break;
    const int left = current_.size() - written_;
    const auto size = static_cast<uint8_t>(left < room ? left : room);
    Serial.write(current_.bytes() + written_, size);
    written_ += size;
    wrote = true;
  }
  // Left alone, a part-filled packet would wait for 5 ms of silence.
  if (wrote) Serial.send_now();
}
