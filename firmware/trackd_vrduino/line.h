#pragma once

#include <stdint.h>

// Line builds one line of the raw dialect. It formats integers itself: printf
// is slow and large on a processor with no floating-point unit.
class Line {
 public:
  Line() = default;
  explicit Line(const char *tag) { addText(tag); }

  Line &addText(const char *text);
  Line &addUnsigned(uint32_t value, const char *before = " ");
  Line &addSigned(int32_t value);

  // Ends the line with its checksum and a newline.
  void seal();

  const uint8_t *bytes() const { return bytes_; }
  uint8_t size() const { return size_; }

 private:
  void addByte(char byte);

  uint8_t bytes_[83] = {};  // the longest line, a hello, takes 77
  uint8_t size_ = 0;
};
