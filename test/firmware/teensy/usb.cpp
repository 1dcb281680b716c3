// USB serial: the core's packet queue, and the host at the other end.

#include <algorithm>
#include <cstdio>
#include <deque>
#include <optional>
#include <vector>

#include "board.h"

usb_serial_class Serial;

namespace {

using Packet = std::vector<uint8_t>;

constexpr size_t kPacketBytes = 64;
constexpr size_t kQueueLimit = 8;
constexpr size_t kBuffers = 10;  // shared by both directions
constexpr Ticks kPacketTicks = 60 * kMicrosecond;
constexpr Ticks kFlushDelay = 5 * kMillisecond;
constexpr Ticks kWriteTimeout = 70 * kMillisecond;
constexpr Ticks kByteTicks = 30;  // also pays for the sketch's formatting and checksum

usb::Host host = usb::Host::kReading;
std::optional<Packet> filling;
std::deque<Packet> queue;
size_t unreadInput;
Ticks flushAt = kNever, deliverAt;
bool timedOut;

bool bufferIsFree() { return queue.size() + unreadInput + (filling ? 1 : 0) < kBuffers; }

bool openPacket() {
  if (!filling && queue.size() < kQueueLimit && bufferIsFree()) filling.emplace();
  return filling.has_value();
}

// Queues the part-filled packet, or an empty one if there is none.
void flush() {
  flushAt = kNever;
  if (!filling && !bufferIsFree()) return;
  if (queue.empty()) deliverAt = cpu::now() + kPacketTicks;
  queue.push_back(filling.value_or(Packet{}));
  filling.reset();
}

Ticks nextDeliveryAt() { return host == usb::Host::kReading && !queue.empty() ? deliverAt : kNever; }

void deliver() {
  std::printf("packet %lld ", static_cast<long long>(cpu::now()));
  for (const uint8_t byte : queue.front()) std::putchar(byte == '\n' ? '|' : byte);
  std::putchar('\n');
  queue.pop_front();
  deliverAt = cpu::now() + kPacketTicks;
}

// The first write to find no room waits for it. Later ones fail at once.
bool waitForRoom() {
  const Ticks deadline = cpu::now() + kWriteTimeout;
  while (!openPacket()) {
    timedOut = timedOut || cpu::now() > deadline;
    if (timedOut) return false;
    cpu::spend(10 * kMicrosecond);
  }
  timedOut = false;
  return true;
}

}  // namespace

void usb::setHost(Host state) { host = state; }

void usb::receiveFromHost() {
  if (bufferIsFree()) unreadInput++;
}

Ticks usb::nextEventAt() { return std::min(flushAt, nextDeliveryAt()); }

void usb::runNextEvent() {
  if (flushAt < nextDeliveryAt()) {
    flush();
  } else {
    deliver();
  }
}

usb_serial_class::operator bool() { return host != usb::Host::kClosed; }

int usb_serial_class::availableForWrite() {
  cpu::access();
  return openPacket() ? static_cast<int>(kPacketBytes - filling->size()) : 0;
}

size_t usb_serial_class::write(const uint8_t *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) {
    if (!waitForRoom()) return i;
    filling->push_back(bytes[i]);
    if (filling->size() == kPacketBytes) flush();
    flushAt = cpu::now() + kFlushDelay;
  }
  cpu::spend(static_cast<Ticks>(size) * kByteTicks);
  return size;
}

void usb_serial_class::send_now() { flush(); }

void usb_serial_class::clear() { unreadInput = 0; }
