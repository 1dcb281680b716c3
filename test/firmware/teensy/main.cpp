// Runs the sketch through a script from standard input, one event a line, in
// order of time:
//
//   TICK light DIODE 1|0            a pulse starts or ends
//   TICK motion GX GY GZ AX AY AZ   deg/s and g; straight lines join these
//   TICK host 0|1|2                 the port is closed, open but unread, or read
//   TICK input                      the host sends a packet
//   TICK chip 1|0                   the IMU is there or gone
//   TICK brownout                   the IMU forgets its settings
//   TICK hold CLOCKS                the IMU holds SDA low
//   TICK holdup TICKS               other handlers delay the sketch by up to this
//   TICK end
//
// It prints "packet TICK BYTES" for each USB packet that the host gets, with |
// for a newline, and lastly "done TIMER_ORIGIN LONGEST_LOOP".

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

#include "board.h"

namespace {

constexpr Ticks kLoopOverheadTicks = 100;

struct Event {
  Ticks at;
  std::string name;
  std::array<double, 6> values;
};

std::vector<Event> events, motions;
size_t nextEvent;
bool ended;

void readScript() {
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream fields(line);
    Event event{};
    fields >> event.at >> event.name;
    for (double &value : event.values) fields >> value;
    (event.name == "motion" ? motions : events).push_back(event);
  }
}

}  // namespace

Ticks script::nextEventAt() { return nextEvent < events.size() ? events[nextEvent].at : kNever; }

void script::runNextEvent() {
  const Event &event = events[nextEvent++];
  const int value = static_cast<int>(event.values[0]);
  if (event.name == "light") {
    timer::light(value, event.values[1] != 0);
  } else if (event.name == "host") {
    usb::setHost(static_cast<usb::Host>(value));
  } else if (event.name == "input") {
    usb::receiveFromHost();
  } else if (event.name == "chip") {
    mpu::setPresent(value != 0);
  } else if (event.name == "brownout") {
    mpu::loseSettings();
  } else if (event.name == "hold") {
    mpu::holdData(value);
  } else if (event.name == "holdup") {
    cpu::setHoldup(value);
  } else if (event.name == "end") {
    ended = true;
  } else {
    std::cerr << "unknown event " << event.name << "\n";
    std::abort();
  }
}

std::array<double, 6> script::motion(Ticks at) {
  if (motions.empty()) return {};
  const auto after = std::partition_point(motions.begin(), motions.end(), [at](const Event &e) { return e.at <= at; });
  if (after == motions.begin()) return after->values;
  if (after == motions.end()) return motions.back().values;
  const Event &before = after[-1];

  const double part = static_cast<double>(at - before.at) / static_cast<double>(after->at - before.at);
  std::array<double, 6> reading = before.values;
  for (size_t i = 0; i < reading.size(); i++) reading[i] += part * (after->values[i] - before.values[i]);
  return reading;
}

int main() {
  std::ios::sync_with_stdio(false);
  readScript();
  cpu::spend(0);  // events at time 0 describe the board at power-up
  setup();
  Ticks longestLoop = 0;
  while (!ended) {
    const Ticks began = cpu::now();
    loop();
    cpu::spend(kLoopOverheadTicks);
    longestLoop = std::max(longestLoop, cpu::now() - began);
  }
  std::printf("done %lld %lld\n", static_cast<long long>(timer::origin()), static_cast<long long>(longestLoop));
}
