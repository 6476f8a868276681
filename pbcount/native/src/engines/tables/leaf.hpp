// The base case of the sparse join (join.hpp): it sums the products of the masses over all pairs of
// points whose loads together fit the capacity in every lane (coordinate).
//
// This is dominance counting with bit sets. It is quadratic, but tests 256 pairs at a time. The
// smaller side, `few`, is cut into blocks of 256 points. For each lane, a table gives the set of
// the block's points whose load is below any given threshold. A point of the other side, `many`,
// looks up one set in each lane, and their intersection is the set of its partners. With masses of
// one word, their total takes one population count for each bit plane of the masses.
//
// A lane with a wide range of loads is divided into buckets, with one set for each. A threshold can
// then fall inside a bucket. So there are two intersections, of the points that surely fit and of
// those that possibly do, and the few points in between are compared in full.
#pragma once

#include <cassert>

#include "base/allowance.hpp"
#include "base/cpu.hpp"
#include "containers/bit_counters.hpp"
#include "engines/tables/table.hpp"

namespace pbcount::tables {

template <typename Lane, typename Mass>
class LeafJoin {
 public:
  static constexpr std::size_t kBlock = 256;
  using Side = Slice<Lane, Mass>;
  using Sum = PairMass<Mass>;

  LeafJoin(const Lane* capacity, Allowance& allowance)
      : capacity_(capacity), allowance_(allowance) {}

  // `active` is the bit set of the lanes in which a pair can fail. The bounding box of `few` must
  // be up to date.
  Sum count(const Side& many, const Side& few, std::uint64_t active) {
    assert(active != 0);  // With no lane, the unused bits of a block would count as partners.
    if (few.size() <= kTinyFew || many.size() <= kTinyMany) return compare_all(many, few);
    lay_out_buckets(few, active, many.size());
    Sum total = 0;
    for (std::size_t start = many.begin; start < many.end; start += kBatch) {
      const std::size_t end = std::min(many.end, start + kBatch);
      locate(many, start, end, few);
      for (std::size_t block = few.begin; block < few.end; block += kBlock) {
        allowance_.spend((end - start) * (4 + lanes_.size()) + sets_.size());
        run_vectorised(avx2_, [&] {
          fill_sets(few, block, std::min(few.end, block + kBlock));
          if (many.table->has_partners() || few.table->has_partners()) {
            total += exact_ ? scan<true, true>(many, start, end, few, block)
                            : scan<false, true>(many, start, end, few, block);
          } else {
            total += exact_ ? scan<true, false>(many, start, end, few, block)
                            : scan<false, false>(many, start, end, few, block);
          }
        });
      }
    }
    return total;
  }

 private:
  // If a side is this small, pairs are compared one by one. Lower limits would build sets that are
  // hardly used, and higher ones would forgo the bit-parallel test.
  static constexpr std::size_t kTinyFew = 4, kTinyMany = 24;
  // How many points of `many` use a block's sets before those are rebuilt. Larger batches rebuild
  // less often, but their look-up indices take more cache.
  static constexpr std::size_t kBatch = 8192;
  // A lane may have as many buckets as there are look-ups, within these bounds. More buckets take
  // longer to fill, and fewer leave more pairs to be compared in full.
  static constexpr std::size_t kFewestBuckets = 64, kMostBuckets = 1000;
  typedef std::uint64_t Bits __attribute__((vector_size(kBlock / 8)));
  struct alignas(sizeof(Bits)) Set {
    Bits bits;
  };
  // One lane's `count` buckets, of 2^shift loads each. Its count + 1 sets begin at sets_[start].
  struct Buckets {
    std::size_t lane, start, count;
    unsigned shift;
  };

  bool compatible(const Side& a, std::size_t i, const Side& b, std::size_t j) const {
    const auto* capacity = reinterpret_cast<const Chunk<Lane>*>(capacity_);
    decltype(capacity[0] > capacity[0]) over{};
    for (std::size_t c = 0; c < a.table->chunks; ++c) {
      over |= a.table->chunk(i)[c] > capacity[c] - b.table->chunk(j)[c];
    }
    return !any_lane(over);
  }

  Sum compare_all(const Side& many, const Side& few) {
    allowance_.spend(many.size() * few.size());
    Sum total = 0;
    for (std::size_t j = few.begin; j < few.end; ++j) {
      Mass partners = 0;
      for (std::size_t i = many.begin; i < many.end; ++i) {
        if (!compatible(many, i, few, j)) continue;
        partners += many.table->masses[i];
        if (many.table->has_partners()) many.table->partners[i] += few.table->masses[j];
      }
      if (few.table->has_partners()) few.table->partners[j] += partners;
      total += Sum(partners) * few.table->masses[j];
    }
    return total;
  }

  void lay_out_buckets(const Side& few, std::uint64_t active, std::size_t look_ups) {
    const std::uint64_t most = std::clamp<std::size_t>(look_ups, kFewestBuckets, kMostBuckets);
    lanes_.clear();
    exact_ = true;
    std::size_t start = 0;
    for (; active; active &= active - 1) {
      const std::size_t lane = __builtin_ctzll(active);
      const std::uint64_t range = few.greatest[lane] - few.least[lane];
      unsigned shift = 0;
      while (range >> shift >= most) ++shift;
      exact_ &= shift == 0;
      lanes_.push_back({lane, start, static_cast<std::size_t>(range >> shift) + 1, shift});
      start += lanes_.back().count + 1;
    }
    sets_.resize(start);
  }

  // For each point of `many` and each lane, finds the index of the set that surely fits beside it,
  // and of the set that possibly does. These indices are the same for every block.
  void locate(const Side& many, std::size_t start, std::size_t end, const Side& few) {
    sure_.resize((end - start) * lanes_.size());
    possible_.resize(sure_.size());
    for (std::size_t k = 0; k < lanes_.size(); ++k) {
      const auto [lane, first, count, shift] = lanes_[k];
      const std::int64_t base = capacity_[lane] - few.least[lane] + 1;
      const std::int64_t all = static_cast<std::int64_t>(count) << shift;
      for (std::size_t i = start, at = k; i < end; ++i, at += lanes_.size()) {
        const std::int64_t values =
            std::clamp<std::int64_t>(base - many.table->point(i)[lane], 0, all);
        sure_[at] = first + (values >> shift);
        possible_[at] = first + ((values + (std::int64_t{1} << shift) - 1) >> shift);
      }
    }
  }

  // Builds the sets of one block. Set k of a lane holds the points in the buckets before k.
  void fill_sets(const Side& few, std::size_t start, std::size_t end) {
    std::fill(sets_.begin(), sets_.end(), Set{});
    for (const auto [lane, first, count, shift] : lanes_) {
      for (std::size_t j = 0; j < end - start; ++j) {
        const std::size_t bucket = (few.table->point(start + j)[lane] - few.least[lane]) >> shift;
        sets_[first + bucket + 1].bits[j / 64] |= std::uint64_t{1} << j % 64;
      }
      Bits below{};
      for (std::size_t k = first; k <= first + count; ++k) sets_[k].bits = below |= sets_[k].bits;
    }
    if constexpr (std::is_same_v<Mass, Limb>) {
      // Plane p holds the points whose mass has bit p. With no planes, every mass is 1.
      planes_.clear();
      const Limb* masses = &few.table->masses[start];
      if (std::all_of(masses, masses + (end - start), [](Limb mass) { return mass == 1; })) return;
      planes_.emplace_back();
      for (std::size_t j = 0; j < end - start; ++j) {
        for (Limb mass = masses[j]; mass; mass &= mass - 1) {
          const std::size_t plane = __builtin_ctzll(mass);
          if (plane >= planes_.size()) planes_.resize(plane + 1);
          planes_[plane].bits[j / 64] |= std::uint64_t{1} << j % 64;
        }
      }
    }
  }

  static Limb population(const Bits& bits) {
    return __builtin_popcountll(bits[0]) + __builtin_popcountll(bits[1]) +
           __builtin_popcountll(bits[2]) + __builtin_popcountll(bits[3]);
  }

  template <typename Visit>
  static void for_each_member(const Bits& bits, const Visit& visit) {
    if (!(bits[0] | bits[1] | bits[2] | bits[3])) return;
    for (std::size_t word = 0; word < kBlock / 64; ++word) {
      for (Limb rest = bits[word]; rest; rest &= rest - 1) visit(64 * word + __builtin_ctzll(rest));
    }
  }

  Mass mass_of(const Bits& bits, const Side& few, std::size_t block) const {
    Mass mass = 0;
    if constexpr (std::is_same_v<Mass, Limb>) {
      if (planes_.empty()) return population(bits);
      for (std::size_t p = 0; p < planes_.size(); ++p)
        mass += population(bits & planes_[p].bits) << p;
    } else {
      for_each_member(bits, [&](std::size_t j) { mass += few.table->masses[block + j]; });
    }
    return mass;
  }

  // Adds a mass to the `partners` entry of each point in `bits`. Masses of one word are collected
  // in bit-sliced counters, and reach `partners` only at the end of `scan`.
  void credit(const Bits& bits, const Side& few, std::size_t block, const Mass& mass) {
    if constexpr (std::is_same_v<Mass, Limb>) {
      for (Limb rest = mass; rest; rest &= rest - 1) counters_.add(bits, __builtin_ctzll(rest));
    } else {
      for_each_member(bits, [&](std::size_t j) { few.table->partners[block + j] += mass; });
    }
  }

  // Joins a batch of `many` with one block of `few`. kExact says that each bucket is a single load,
  // and kCredits that some table wants its `partners` updated.
  template <bool kExact, bool kCredits>
  Sum scan(const Side& many, std::size_t start, std::size_t end, const Side& few,
           std::size_t block) {
    const std::size_t lanes = lanes_.size();
    const std::uint16_t *sure_sets = sure_.data(), *possible_sets = possible_.data();
    Sum total = 0;
    for (std::size_t i = start; i < end; ++i, sure_sets += lanes, possible_sets += lanes) {
      Bits sure = ~Bits{}, possible = ~Bits{};
      for (std::size_t k = 0; k < lanes; ++k) {
        sure &= sets_[sure_sets[k]].bits;
        if (!kExact) possible &= sets_[possible_sets[k]].bits;
      }
      Mass partners = mass_of(sure, few, block);
      if (!kExact) {
        for_each_member(possible & ~sure, [&](std::size_t j) {
          if (!compatible(many, i, few, block + j)) return;
          partners += few.table->masses[block + j];
          if (kCredits && few.table->has_partners())
            few.table->partners[block + j] += many.table->masses[i];
        });
      }
      total += Sum(partners) * many.table->masses[i];
      if (kCredits && many.table->has_partners()) many.table->partners[i] += partners;
      if (kCredits && few.table->has_partners()) credit(sure, few, block, many.table->masses[i]);
    }
    if constexpr (kCredits && std::is_same_v<Mass, Limb>) {
      counters_.drain([&](const Bits& bits, Limb amount) {
        for_each_member(bits, [&](std::size_t j) { few.table->partners[block + j] += amount; });
      });
    }
    return total;
  }

  static_assert(Side::kMaxLanes * (kMostBuckets + 1) <= 1 << 16, "sets have 16-bit numbers");

  const Lane* capacity_;
  Allowance& allowance_;
  bool avx2_ = use_avx2();
  bool exact_ = true;
  std::vector<Buckets> lanes_;
  std::vector<Set> sets_, planes_;
  std::vector<std::uint16_t> sure_, possible_;
  BitCounters<Bits> counters_;
};

}  // namespace pbcount::tables
