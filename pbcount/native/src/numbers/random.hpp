// Exact draws with integers of any size.
#pragma once

#include <random>
#include <vector>

#include "numbers/integer.hpp"

namespace pbcount {

// The standard fixes this generator's words, so a seed gives the same draws with every compiler.
class Random {
 public:
  explicit Random(std::uint64_t seed) : words_(seed) {}

  bool coin() { return words_() & 1; }

  // Uniform from 0 up to a positive bound, by rejection.
  Integer below(const Integer& bound) {
    limbs_.resize(bound.size());
    while (true) {
      for (Limb& limb : limbs_) limb = words_();
      limbs_.back() >>= __builtin_clzll(bound.limbs()[bound.size() - 1]);
      if (Integer drawn(limbs_.data(), limbs_.size()); drawn < bound) return drawn;
    }
  }

  // Whether `below(whole)` is less than `part`. Only the limbs that decide this are drawn.
  bool chance(const Integer& part, const Integer& whole) {
    const std::size_t size = whole.size();
    const unsigned unused_bits = __builtin_clzll(whole.limbs()[size - 1]);
    while (true) {
      int to_part = 0, to_whole = 0;
      for (std::size_t i = size; i-- > 0 && !(to_part && to_whole);) {
        const Limb limb = words_() >> (i + 1 == size ? unused_bits : 0);
        if (!to_part) to_part = compare(limb, i < part.size() ? part.limbs()[i] : 0);
        if (!to_whole) to_whole = compare(limb, whole.limbs()[i]);
      }
      if (to_whole < 0) return to_part < 0;
    }
  }

 private:
  static int compare(Limb a, Limb b) { return (a > b) - (a < b); }

  std::mt19937_64 words_;
  std::vector<Limb> limbs_;
};

}  // namespace pbcount
