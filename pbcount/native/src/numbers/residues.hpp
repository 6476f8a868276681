// Arithmetic modulo a prime. Modulus works on single residues of up to 64 bits. Residues multiplies
// sixteen at once, in loops that the compiler can vectorise, and needs a prime below 2^31.
//
// Residues uses Shoup's multiplication by a fixed factor f. With q = floor(f * 2^32 / p) computed
// in advance, x * f - floor(x * q / 2^32) * p is congruent to x * f and lies in [0, 2p). It fits 32
// bits, and one conditional subtraction reduces it, so the loop has no division.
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
  // By Fermat's little theorem.
  std::uint64_t inverse(std::uint64_t value) const { return power(value, prime - 2); }
  std::uint64_t of(const Integer& value) const {
    std::uint64_t rest = 0;
    for (std::size_t i = value.size(); i-- > 0;)
      rest = (DoubleLimb{rest} << 64 | value.limbs()[i]) % prime;
    return value.is_negative() && rest ? prime - rest : rest;
  }
};

// A weight for tables whose cells (entries) hold sixteen 32-bit residues, called lanes. It has one
// factor for each lane. Factors and lanes must be below the prime.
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
    // Reduces x from [0, 2p) to [0, p). If x < p, then x - p wraps round to a larger number.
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
