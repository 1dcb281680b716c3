#pragma once

#include <stdint.h>

// Queue is first in, first out, for one writer and one reader. Either of them
// may be an interrupt handler.
template <typename Item, uint32_t kCapacity>
class Queue {
  static_assert((kCapacity & (kCapacity - 1)) == 0, "the counters wrap, so the capacity must be a power of two");

 public:
  // Returns false if the queue is full.
  bool push(const Item &item) {
    if (pushed_ - popped_ == kCapacity) return false;
    items_[pushed_ % kCapacity] = item;
    keepOrder();
    pushed_ = pushed_ + 1;
    return true;
  }

  // Returns false if the queue is empty.
  bool pop(Item &item) {
    if (pushed_ == popped_) return false;
    keepOrder();
    item = items_[popped_ % kCapacity];
    keepOrder();
    popped_ = popped_ + 1;
    return true;
  }

 private:
  // Stops the compiler from moving a copy past the counter that guards it.
  static void keepOrder() { __atomic_signal_fence(__ATOMIC_SEQ_CST); }

  Item items_[kCapacity] = {};
  volatile uint32_t pushed_ = 0;
  volatile uint32_t popped_ = 0;
};
