// Arithmetic on arrays of fixed-width unsigned big integers, which hold the counts in the engines'
// tables. One such number is a cell. It is stored as 64-bit limbs, least significant first, and all
// cells of an array have the same number of limbs.
//
// Invariant: the caller makes the cells wide enough that no sum overflows one (see CellWidth). Then
// no carry crosses from one cell to the next, and each operation is a plain loop over memory.
#pragma once

#include <algorithm>
#include <vector>

#include "numbers/integer.hpp"

namespace pbcount {

// target[i] += source[i] for `count` cells. The target's cells are at least as wide.
inline void add_cells(Limb* __restrict target, std::size_t target_limbs,
                      const Limb* __restrict source, std::size_t source_limbs, std::size_t count) {
  if (target_limbs == 1) {
    for (std::size_t i = 0; i < count; ++i) target[i] += source[i];
  } else if (target_limbs == 2 && source_limbs == 2) {
    typedef Limb Two __attribute__((vector_size(32), aligned(8), may_alias));  // Two cells.
    std::size_t i = 0;
    for (; i + 4 <= 2 * count; i += 4) {
      // A vector comparison gives -1 where it holds, so subtracting it from the high limb carries.
      const Two addend = *reinterpret_cast<const Two*>(source + i);
      const Two sum = *reinterpret_cast<Two*>(target + i) + addend, wrapped = sum < addend;
      *reinterpret_cast<Two*>(target + i) = sum - Two{0, wrapped[0], 0, wrapped[2]};
    }
    for (; i < 2 * count; i += 2) {
      const Limb low = target[i] + source[i];
      target[i + 1] += source[i + 1] + (low < source[i]);
      target[i] = low;
    }
  } else if (target_limbs == source_limbs) {
    add_limbs(target, source, count * target_limbs);
  } else {
    for (; count--; target += target_limbs, source += source_limbs) {
      const Limb carry = add_limbs(target, source, source_limbs);
      spread_carry(target + source_limbs, target + target_limbs, carry);
    }
  }
}

// target += a * b, where the sum fits the target.
inline void add_product(Limb* target, std::size_t target_limbs, const Limb* a, std::size_t a_limbs,
                        const Limb* b, std::size_t b_limbs) {
  for (std::size_t i = 0; i < b_limbs && i < target_limbs; ++i) {
    const std::size_t count = std::min(a_limbs, target_limbs - i);
    spread_carry(target + i + count, target + target_limbs,
                 add_scaled_limbs(target + i, a, count, b[i]));
  }
}

// target[i] += source[i] * weight, for a weight that is not negative.
inline void add_weighted_cells(Limb* target, std::size_t target_limbs, const Limb* source,
                               std::size_t source_limbs, std::size_t count, const Integer& weight) {
  if (weight.is_one()) return add_cells(target, target_limbs, source, source_limbs, count);
  for (; count--; target += target_limbs, source += source_limbs) {
    add_product(target, target_limbs, source, source_limbs, weight.limbs(), weight.size());
  }
}

// Accumulates a sum of products of cells with delayed carries. The product of limbs i and j is
// added to column i + j, which has a 128-bit sum and a count of its overflows. Carries move between
// columns only in `take`.
class DotProduct {
 public:
  DotProduct(std::size_t a_limbs, std::size_t b_limbs)
      : a_limbs_(a_limbs), b_limbs_(b_limbs), columns_(a_limbs + b_limbs) {}

  // Adds a[i] * b[i] for `count` cells.
  void add(const Limb* a, const Limb* b, std::size_t count) {
    const std::size_t a_limbs = a_limbs_, b_limbs = b_limbs_;
    for (std::size_t i = 0; i < a_limbs; ++i) {
      for (std::size_t j = 0; j < b_limbs; ++j) {
        auto [sum, carries] = columns_[i + j];
        const Limb *x = a + i, *y = b + j;
        for (std::size_t left = count; left--; x += a_limbs, y += b_limbs) {
          const DoubleLimb product = DoubleLimb{*x} * *y;
          sum += product;
          carries += sum < product;
        }
        columns_[i + j] = {sum, carries};
      }
    }
  }

  // Returns the sum so far, and resets it to zero.
  Integer take() {
    std::vector<Limb> total(columns_.size() + 3);
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const auto [sum, carries] = std::exchange(columns_[i], {});
      const Limb words[] = {static_cast<Limb>(sum), static_cast<Limb>(sum >> 64), carries};
      spread_carry(&total[i + 3], total.data() + total.size(), add_limbs(&total[i], words, 3));
    }
    return Integer(total.data(), total.size());
  }

 private:
  std::size_t a_limbs_, b_limbs_;
  std::vector<std::pair<DoubleLimb, Limb>> columns_;
};

inline Integer sum_cells(const Limb* cells, std::size_t limbs, std::size_t count) {
  std::vector<Limb> sum(limbs + 1);
  for (; count--; cells += limbs) sum[limbs] += add_limbs(sum.data(), cells, limbs);
  return Integer(sum.data(), sum.size());
}

// The bitwise OR of the cells. It is an upper bound on them, and at most twice the largest.
inline Integer bound_cells(const Limb* cells, std::size_t limbs, std::size_t count) {
  std::vector<Limb> bits(limbs);
  for (; count--; cells += limbs) {
    for (std::size_t i = 0; i < limbs; ++i) bits[i] |= cells[i];
  }
  return Integer(bits.data(), limbs);
}

// Tracks how many limbs a table's cells need as the table takes in one variable after another.
//
// It keeps an upper bound on the cells, which each variable multiplies by `growth`, typically the
// sum of its two weights. That bound is loose. So before it adds a limb, it calls `measure` for a
// bound on the actual cells, and continues from that.
class CellWidth {
 public:
  // No cell exceeds `bound` at first.
  explicit CellWidth(Integer bound = 1, std::size_t limbs = 1)
      : bound_(std::move(bound)), limbs_(limbs) {}

  std::size_t limbs() const { return limbs_; }

  template <typename Measure>
  void absorb(const Integer& growth, const Measure& measure) {
    bound_ *= growth;
    if (bound_.size() > limbs_) bound_ = measure() * growth;
    limbs_ = std::max(limbs_, bound_.size());
  }

 private:
  Integer bound_;
  std::size_t limbs_;
};

}  // namespace pbcount
