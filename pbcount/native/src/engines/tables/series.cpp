// The recurrence for one row's generating function, exactly and modulo a prime. series.hpp derives
// it, and defines c(n) and q_a(n).
#include "engines/tables/series.hpp"

#include <cassert>
#include <numeric>

#include "base/threads.hpp"
#include "containers/buffer.hpp"
#include "numbers/residues.hpp"

namespace pbcount::tables {
namespace {

// The groups' ring buffers are far apart in memory. So a group whose coefficient is at least this,
// and which therefore needs no newer c(n), takes this many steps at once. Longer blocks miss the
// cache less often, but fewer groups qualify.
constexpr std::size_t kBlock = 32;

// A ring buffer of the last `length` numbers of a sequence, all with the same number of limbs.
class Ring {
 public:
  explicit Ring(std::size_t length) : length_(length) {}

  void widen(std::size_t limbs) {
    Buffer<Limb> wider;
    wider.assign(length_ * limbs, 0);
    for (std::size_t i = 0; limbs_ && i < length_; ++i) {
      std::copy_n(&cells_[i * limbs_], limbs_, &wider[i * limbs]);
    }
    cells_.swap(wider);
    limbs_ = limbs;
  }
  Limb* oldest() { return &cells_[next_ * limbs_]; }
  const Limb* before(std::size_t steps) const {
    return &cells_[(next_ >= steps ? next_ - steps : next_ + length_ - steps) * limbs_];
  }
  void advance() { next_ = next_ + 1 == length_ ? 0 : next_ + 1; }

 private:
  std::size_t length_, limbs_ = 0, next_ = 0;
  Buffer<Limb> cells_;
};

// The `size` terms that share one coefficient.
struct Group {
  std::size_t coefficient, size;
};

// Computes c(n) exactly. For each group it keeps the last a values of q_a, in `with_one_`.
class Series {
 public:
  // The groups must be in descending order of coefficient.
  Series(std::vector<Group> groups, Allowance& allowance)
      : groups_(std::move(groups)),
        allowance_(allowance),
        counts_(groups_.empty() ? 1 : groups_[0].coefficient) {
    for (const Group& group : groups_) {
      with_one_.emplace_back(group.coefficient);
      cells_ += group.coefficient;
      large_ += group.coefficient >= kBlock;
    }
  }

  // Returns c(0) to c(limit). `other_bytes` are in use elsewhere.
  std::vector<Integer> up_to(std::size_t limit, double other_bytes) {
    std::vector<Integer> all{1};
    for (std::size_t n = 1; n <= limit; ++n) {
      other_bytes += 2 * sizeof(Integer) + all.back().heap_bytes();
      allowance_.require(other_bytes + kMemoryMargin * cells_ * room_ * sizeof(Limb));
      remember(all.back());
      const std::size_t place = (n - 1) % kBlock;
      for (std::size_t group = 0; place == 0 && group < large_; ++group) {
        for (std::size_t ahead = 0; ahead < kBlock; ++ahead) step(group, ahead, sums_[ahead]);
      }
      for (std::size_t group = large_; group < groups_.size(); ++group)
        step(group, 0, sums_[place]);
      all.push_back(take_quotient(sums_[place], n));
    }
    return all;
  }

 private:
  // A factor on the estimate of the rings' memory. More gives up early, and less risks the limit.
  static constexpr double kMemoryMargin = 1.3;
  // Rings are widened with one spare limb for every so many. A smaller value wastes memory, and a
  // larger one copies them more often.
  static constexpr std::size_t kLimbsPerSpare = 6;
  // n c(n), with one accumulator for each limb and the carries postponed. None can overflow, as the
  // factors a m_a add up to at most the row's total, which is below 2^61.
  using Sum = std::vector<DoubleLimb>;

  // Appends the newest c(n) to its ring, and first widens all rings if it needs more limbs.
  void remember(const Integer& count) {
    if ((limbs_ = std::max(limbs_, count.size())) > room_) {
      room_ = limbs_ + limbs_ / kLimbsPerSpare + 1;
      counts_.widen(room_);
      for (Sum& sum : sums_) sum.resize(room_);
      for (std::size_t group = 0; group < groups_.size(); ++group) {
        with_one_[group].widen(room_);
        allowance_.spend(groups_[group].coefficient * room_);
      }
    }
    Limb* cell = counts_.oldest();
    std::fill(std::copy_n(count.limbs(), count.size(), cell), cell + limbs_, 0);
    counts_.advance();
  }

  // Computes one group's q_a(n + ahead), and adds a m_a times that to `sum`.
  void step(std::size_t index, std::size_t ahead, Sum& sum) {
    const Limb factor = groups_[index].coefficient * groups_[index].size;
    const Limb* __restrict count = counts_.before(groups_[index].coefficient - ahead);
    Limb* __restrict with_one = with_one_[index].oldest();
    with_one_[index].advance();
    Limb borrow = 0;
    for (std::size_t i = 0, limbs = limbs_; i < limbs; ++i) {
      const Limb difference = count[i] - with_one[i] - borrow;
      borrow = count[i] == with_one[i] ? borrow : count[i] < with_one[i];
      sum[i] += DoubleLimb{with_one[i] = difference} * factor;
    }
    allowance_.spend(4 + limbs_);
  }

  // Propagates the carries of `sum`, resets it to zero, and returns its value over the divisor.
  Integer take_quotient(Sum& sum, Limb divisor) {
    std::vector<Limb> number;
    DoubleLimb rest = 0;
    for (std::size_t i = 0; i <= limbs_; ++i, rest >>= 64) {
      number.push_back(rest += i < limbs_ ? std::exchange(sum[i], 0) : 0);
    }
    for (std::size_t i = number.size(); i-- > 0;) {
      rest = rest << 64 | number[i];
      number[i] = rest / divisor;
      rest -= DoubleLimb{number[i]} * divisor;
    }
    assert(rest == 0);  // The sum is n c(n), and the divisor is n.
    allowance_.spend(50 + 20 * limbs_);
    return Integer(number.data(), number.size());
  }

  std::vector<Group> groups_;
  Allowance& allowance_;
  Ring counts_;
  std::vector<Ring> with_one_;
  Sum sums_[kBlock];
  std::size_t cells_ = 0, large_ = 0, limbs_ = 0, room_ = 0;
};

std::vector<Group> groups_of(const Row& row, std::size_t limit) {
  std::vector<Group> groups;
  for (const Term& term : row.terms) {
    const std::size_t coefficient = term.coefficient;
    if (coefficient > limit) continue;
    if (groups.empty() || groups.back().coefficient != coefficient)
      groups.push_back({coefficient, 0});
    ++groups.back().size;
  }
  return groups;
}

// The number of subsets of the terms with a sum of at most `limit`, or of `exactly` that.
//
// The groups with the smallest coefficients (light) and the others (heavy) get separate series,
// which are then convolved. Few heavy terms fit within the limit, so without the light ones most
// groups work on much shorter numbers.
Integer count_sets(const Row& row, std::size_t limit, bool exactly, Allowance& allowance) {
  const std::vector<Group> groups = groups_of(row, limit);
  // With a smaller value, more groups work on long numbers. With a larger one, the numbers of the
  // heavy groups get longer.
  constexpr std::size_t kGroupsPerLightGroup = 4;
  const auto middle = groups.end() - groups.size() / kGroupsPerLightGroup;
  std::vector<Integer> heavy, light;
  double bytes = 0;
  if (allowance.cores() > 1) bytes = allowance.memory_bytes() / 2.0;
  share(2, allowance, [&](std::size_t part, Allowance& own) {
    if (part == 1) return void(light = Series({middle, groups.end()}, own).up_to(limit, bytes));
    heavy = Series({groups.begin(), middle}, own).up_to(limit, bytes);
    for (std::size_t n = 0; n <= limit && own.cores() == 1; ++n)
      bytes += sizeof(Integer) + heavy[n].heap_bytes();
  });
  for (std::size_t n = 1; n <= limit && !exactly; ++n) {
    allowance.spend(20 + light[n].size());
    light[n] += light[n - 1];
  }
  std::vector<Integer> totals(parts_for(100.0 * limit, 8, allowance));
  share(totals.size(), allowance, [&](std::size_t part, Allowance& own) {
    for (std::size_t n = part; n <= limit; n += totals.size()) {
      own.spend(20 + light[n].size() * heavy[limit - n].size());
      totals[part] += light[n] * heavy[limit - n];
    }
  });
  return std::accumulate(totals.begin(), totals.end(), Integer());
}

// The same as count_sets, modulo a prime above `limit`, and in a single series. To divide by n, it
// takes the inverse of n from that of prime mod n.
std::uint64_t count_sets_modulo(const Row& row, std::size_t limit, bool exactly, Modulus modulus,
                                Allowance& allowance) {
  const std::vector<Group> groups = groups_of(row, limit);
  const std::uint64_t prime = modulus.prime;
  double words = 2.0 * limit;
  for (const Group& group : groups) words += group.coefficient;
  allowance.require(words * sizeof(Limb));
  std::vector<Limb> counts{1}, inverses{0, 1};
  std::vector<std::vector<Limb>> with_one;
  std::vector<std::size_t> oldest(groups.size());
  for (const Group& group : groups) with_one.emplace_back(group.coefficient);
  DoubleLimb sums[kBlock] = {};
  const auto step = [&](std::size_t index, std::size_t first, std::size_t end) {
    const auto [a, size] = groups[index];
    Limb* ring = with_one[index].data();
    std::size_t at = oldest[index];
    for (std::size_t n = std::max(first, a); n < end; ++n, at = at + 1 == a ? 0 : at + 1) {
      const Limb difference = counts[n - a] - ring[at];
      ring[at] = std::min(difference, difference + prime);
      sums[n % kBlock] += DoubleLimb{ring[at]} * (a * size);
    }
    oldest[index] = at;
  };
  std::uint64_t total = 1;
  for (std::size_t n = 1, large = 0; n <= limit; ++n) {
    if (n % kBlock == 0) {
      for (large = 0; large < groups.size() && groups[large].coefficient >= kBlock; ++large)
        step(large, n, n + kBlock);
    }
    for (std::size_t group = large; group < groups.size(); ++group) step(group, n, n + 1);
    if (n > 1) inverses.push_back(modulus.times(prime - prime / n, inverses[prime % n]));
    counts.push_back(modulus.times(std::exchange(sums[n % kBlock], 0) % prime, inverses[n]));
    total = (total + counts.back()) % prime;
    allowance.spend(50 + groups.size());
  }
  return exactly ? counts[limit] : total;
}

// A model's false terms add up to at most the slack, and a non-model's true terms to less than the
// degree. This counts whichever has the lower limit, by count_sets(limit, exactly).
template <typename Sets>
Integer count_row(const Row& row, const Sets& count_sets) {
  if (row.slack() < 0 || (row.equality && row.degree < 0)) return 0;
  if (row.equality) return count_sets(std::min(row.slack(), row.degree), true);
  if (row.slack() < row.degree) return count_sets(row.slack(), false);
  const Integer all = Integer::power_of_two(row.terms.size());
  return row.degree <= 0 ? all : all - count_sets(row.degree - 1, false);
}

}  // namespace

Integer count_by_series(const Row& row, Allowance allowance) {
  return count_row(row, [&](std::size_t limit, bool exactly) {
    return count_sets(row, limit, exactly, allowance);
  });
}

std::uint64_t series_modulo(const Row& row, std::uint64_t prime, Allowance allowance) {
  const Modulus modulus{prime};
  return modulus.of(count_row(row, [&](std::size_t limit, bool exactly) {
    return Integer::from_unsigned(count_sets_modulo(row, limit, exactly, modulus, allowance));
  }));
}

}  // namespace pbcount::tables
