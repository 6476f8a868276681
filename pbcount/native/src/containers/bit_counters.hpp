// One counter for each bit of a vector, all raised at once.
#pragma once

#include <cstddef>
#include <cstdint>

namespace pbcount {

// Each level holds up to two vectors. A third makes a full adder send one carry to the next level,
// so an addition costs one adder on average (Harley and Seal's carry-save counting).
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
    levels_[level].held = bits;
    levels_[level].is_full = true;
    if (level >= used_) used_ = level + 1;
  }

  // Calls visit(bits, amount) for vectors that add up to the counters, which must fit 64 bits.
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
    bool is_full = false;
  };

  Level levels_[96];
  std::size_t used_ = 0;
};

}  // namespace pbcount
