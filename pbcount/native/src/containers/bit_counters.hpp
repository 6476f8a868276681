// One counter for each bit position of a vector, all incremented at once (bit-sliced counters).
//
// This is Harley and Seal's carry-save counting. Level k holds two vectors, `sum` and `held`, whose
// set bits are each worth 2^k. Invariant: a position's counter is the total worth of its set bits
// on all levels. A new vector goes into `held` if that is free. Otherwise a full adder reduces the
// three vectors to a new `sum` and a carry for the next level. So an addition costs one adder on
// average.
#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>

namespace pbcount {

template <typename Bits>
class BitCounters {
 public:
  // Adds 2^level to the counters of the set bits.
  void add(const Bits& added, std::size_t level) {
    Bits bits = added;
    for (; levels_[level].is_full; ++level) {
      Level& at = levels_[level];
      const Bits either = at.sum ^ at.held, carry = (at.sum & at.held) | (either & bits);
      at.sum = either ^ bits;
      at.held = Bits{};
      at.is_full = false;
      bits = carry;
    }
    assert(level < sizeof levels_ / sizeof levels_[0]);
    levels_[level].held = bits;
    levels_[level].is_full = true;
    if (level >= used_) used_ = level + 1;
  }

  // Calls visit(bits, amount) several times, and resets the counters. A counter's value is the sum
  // of the amounts for which its bit is set. It must fit 64 bits.
  template <typename Visit>
  void drain(const Visit& visit) {
    for (std::size_t level = 0; level < used_; ++level) {
      if (level < 64) {
        visit(levels_[level].sum, std::uint64_t{1} << level);
        visit(levels_[level].held, std::uint64_t{1} << level);
      }
      levels_[level] = {};
    }
    used_ = 0;
  }

 private:
  struct alignas(sizeof(Bits)) Level {
    Bits sum{}, held{};
    bool is_full = false;  // Whether `held` is in use.
  };

  Level levels_[96];  // 64 for the counters' bits, and spare ones for carries.
  std::size_t used_ = 0;
};

}  // namespace pbcount
