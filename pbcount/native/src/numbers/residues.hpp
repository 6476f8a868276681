// Arithmetic modulo a prime. For one below 2^31, it works on sixteen residues at once.
#pragma once

#include <algorithm>
#include <cstdint>

#include "numbers/integer.hpp"

namespace pbcount {

struct Modulus {
  std::uint64_t prime;

  std::uint64_t times(std::uint64_t a, std::uint64_t b) const { return DoubleLimb{a} * b % prime; }
  std::uint64_t power(std::uint64_t base, std::uint64_t exponent) const {
    std::uint64_t result = 1;
    for (; exponent; exponent >>= 1, base = times(base, base)) {
      if (exponent & 1) result = times(result, base);
    }
    return result;
  }
  std::uint64_t inverse(std::uint64_t value) const { return power(value, prime - 2); }
  std::uint64_t of(const Integer& value) const {
    std::uint64_t rest = 0;
    for (std::size_t i = value.size(); i-- > 0;)
      rest = (DoubleLimb{rest} << 64 | value.limbs()[i]) % prime;
    return value.is_negative() && rest ? prime - rest : rest;
  }
};

// A factor for each lane of a cell, with the quotients that spare a division (Shoup's method).
class Residues {
 public:
  static constexpr std::size_t kLanes = 16, kLimbs = kLanes / 2;
  typedef std::uint32_t Lane __attribute__((may_alias));

  explicit Residues(std::uint32_t prime) : prime_(prime) {}

  void set(std::size_t lane, std::uint64_t factor) {
    factors_[lane] = factor;
    quotients_[lane] = (factor << 32) / prime_;
    is_one_ &= factor == 1;
  }
  bool is_one() const { return is_one_; }

  // target[i] += source[i] * factors, for `count` cells.
  friend void add_weighted_cells(Limb* target, std::size_t, const Limb* source, std::size_t,
                                 std::size_t count, const Residues& weight) {
    const Residues own = weight;
    Lane* __restrict sums = reinterpret_cast<Lane*>(target);
    const Lane* __restrict values = reinterpret_cast<const Lane*>(source);
    const auto reduced = [prime = own.prime_](std::uint32_t x) { return std::min(x, x - prime); };
    if (own.is_one_) {
      for (std::size_t i = 0; i < count * kLanes; ++i) sums[i] = reduced(sums[i] + values[i]);
      return;
    }
    for (; count--; sums += kLanes, values += kLanes) {
#pragma GCC unroll 1
      for (std::size_t i = 0; i < kLanes; ++i) {
        const std::uint32_t quotient = std::uint64_t{values[i]} * own.quotients_[i] >> 32;
        sums[i] = reduced(sums[i] + reduced(values[i] * own.factors_[i] - quotient * own.prime_));
      }
    }
  }

 private:
  std::uint32_t factors_[kLanes] = {}, quotients_[kLanes] = {}, prime_;
  bool is_one_ = true;
};

}  // namespace pbcount
