#include "line.h"

namespace {

// CRC-8 with polynomial 0x07 and initial value 0.
uint8_t checksum(const uint8_t *bytes, uint8_t size) {
  uint8_t crc = 0;
  for (uint8_t i = 0; i < size; i++) {
    crc ^= bytes[i];
    for (int shift = 0; shift < 8; shift++) crc = static_cast<uint8_t>((crc << 1) ^ ((crc & 0x80) != 0 ? 0x07 : 0));
  }
  return crc;
}

}  // namespace

void Line::addByte(char byte) {
  if (size_ < sizeof bytes_) bytes_[size_++] = static_cast<uint8_t>(byte);
}

Line &Line::addText(const char *text) {
  while (*text != '\0') addByte(*text++);
  return *this;
}

Line &Line::addUnsigned(uint32_t value, const char *before) {
  char digits[11] = {};
  char *first = &digits[10];
  do {
    *--first = static_cast<char>('0' + value % 10);
    value /= 10;
  } while (value != 0);
  return addText(before).addText(first);
}

Line &Line::addSigned(int32_t value) {
  const auto bits = static_cast<uint32_t>(value);
  return value < 0 ? addUnsigned(0 - bits, " -") : addUnsigned(bits);
}

void Line::seal() {
  static const char kHexDigits[] = "0123456789ABCDEF";
  const uint8_t crc = checksum(bytes_, size_);
  addText(" *");
  addByte(kHexDigits[crc >> 4]);
  addByte(kHexDigits[crc & 0x0F]);
  addByte('\n');
}
