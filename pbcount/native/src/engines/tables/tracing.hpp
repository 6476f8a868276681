// Marginals and exact samples from the sparse tables (see sparse.hpp).
//
// A traced table has recorded which point led to which, as a layered decision diagram whose paths
// are the assignments of its half of the variables. The join gives each final point its `partners`:
// the total mass of the other table's points that are compatible with it.
//
// Marginals then come from the forward-backward algorithm on each diagram (paths.hpp), with
// `partners` as the backward weights of the final points. A sample draws a left point in proportion
// to its mass times its partners, then a compatible right point in proportion to its mass, and then
// a path back from each of the two.
#pragma once

#include <cassert>

#include "engines/sampling.hpp"
#include "engines/tables/half_table.hpp"
#include "engines/tables/join.hpp"

namespace pbcount::tables {

// Copies masses, which must not be negative, into numbers of one fixed width.
template <typename Masses>
Weights to_weights(const Masses& masses, Allowance& allowance) {
  std::size_t limbs = 1;
  for (std::size_t index = 0; index < masses.size(); ++index) {
    limbs = std::max(limbs, to_integer(masses[index]).size());
  }
  Weights weights;
  weights.clear(masses.size(), limbs);
  for (std::size_t index = 0; index < masses.size(); ++index) {
    allowance.spend(4 + limbs);
    const Integer& mass = to_integer(masses[index]);
    std::copy_n(mass.limbs(), mass.size(), weights[index]);
  }
  return weights;
}

// Puts each sample at a point, in proportion to its mass times its partners.
template <typename Lane, typename Mass>
Walkers place_samples(const Table<Lane, Mass>& table, const Integer& total, BackwardPass& backward,
                      Allowance& allowance) {
  SampleAllocator allocator(total, backward, allowance);
  Walkers walkers(backward.samples);
  for (std::size_t index = 0; index < table.size(); ++index) {
    allowance.spend(10);
    const Mass& mass = table.masses[index];
    allocator.deal(to_integer(PairMass<Mass>(mass) * table.partners[index]),
                   [&](std::size_t sample) { walkers[sample] = {index, 0, to_integer(mass)}; });
  }
  return walkers;
}

// Draws a compatible right point for each sample's left point, by inverse transform sampling. Each
// sample gets a uniform rank below its point's `partners`. The right table is cut into slices, and
// one join with each slice tells all samples at once whether their rank falls in it. The search
// recurses into that slice until one point is left.
template <typename Lane, typename Mass>
class PartnerSearch {
 public:
  PartnerSearch(Table<Lane, Mass>& left, Walkers& in_left, Table<Lane, Mass>& right,
                Join<Lane, Mass>& join, Random& random)
      : right_(right), join_(join), chosen_(left.stride()), found_(in_left.size()) {
    chosen_.is_traced = true;
    chosen_.resize(in_left.size());
    chosen_.partners.resize(in_left.size());
    for (std::size_t sample = 0; sample < in_left.size(); ++sample) {
      const std::size_t index = in_left[sample].state;
      std::copy_n(left.point(index), left.stride(), chosen_.point(sample));
      chosen_.masses[sample] = 0;
      chosen_.origins[sample] = sample;
      found_[sample].rank = random.below(to_integer(left.partners[index]));
    }
  }

  Walkers run() {
    search(0, chosen_.size(), 0, right_.size());
    return std::move(found_);
  }

 private:
  // More slices need more joins on each level of the search, and fewer need more levels.
  static constexpr std::size_t kSlices = 16;

  // Invariant: each chosen point in [first, last) has its partner among the right points in [begin,
  // end), and its rank is below the mass there that is compatible with it.
  void search(std::size_t first, std::size_t last, std::size_t begin, std::size_t end) {
    if (end - begin == 1) {
      for (; first < last; ++first) {
        found_[chosen_.origins[first]] = {begin, 0, to_integer(right_.masses[begin])};
      }
      return;
    }
    const std::size_t length = (end - begin + kSlices - 1) / kSlices;
    for (; first < last; begin += length) {
      assert(begin < end);
      const std::size_t cut = std::min(end, begin + length), start = first;
      for (std::size_t at = first; at < last; ++at) chosen_.partners[at] = 0;
      join_.count(slice(chosen_, first, last), slice(right_, begin, cut));
      for (std::size_t at = first; at < last; ++at) {
        Integer& rank = found_[chosen_.origins[at]].rank;
        const Integer& partners = to_integer(chosen_.partners[at]);
        if (rank < partners) {
          chosen_.swap_points(first++, at);
        } else {
          rank -= partners;
        }
      }
      if (start < first) search(start, first, begin, cut);
    }
  }

  Table<Lane, Mass>& right_;
  Join<Lane, Mass>& join_;
  Table<Lane, Mass> chosen_;  // Each sample's left point, with the sample's number as its origin.
  Walkers found_;
};

// Joins the halves, fills in the marginals or samples of `backward`, and returns the count. This
// uses the tables up.
template <typename Lane, typename Mass>
Integer trace(HalfTable<Lane, Mass> (&halves)[2], Join<Lane, Mass>& join, BackwardPass& backward,
              Allowance& allowance) {
  Table<Lane, Mass>&left = halves[0].table(), &right = halves[1].table();
  left.partners.assign(left.size(), 0);
  if (!backward.samples) right.partners.assign(right.size(), 0);
  const Integer total = to_integer(join.count(slice(left), slice(right)));
  if (total.is_zero()) return total;
  const std::size_t bytes = halves[0].trace_bytes() + halves[1].trace_bytes();
  if (backward.samples) {
    Walkers in_left = place_samples(left, total, backward, allowance);
    Walkers in_right = PartnerSearch(left, in_left, right, join, backward.random).run();
    auto layers = halves[1].take_layers();
    Paths(halves[0].take_layers(), bytes, backward, allowance).walk_back(in_left);
    Paths(std::move(layers), bytes, backward, allowance).walk_back(in_right);
  } else {
    Weights after_right = to_weights(std::exchange(right.partners, {}), allowance);
    auto layers = halves[1].take_layers();
    Weights after_left = to_weights(std::exchange(left.partners, {}), allowance);
    Paths(halves[0].take_layers(), bytes + after_right.bytes(), backward, allowance)
        .add_marginals(std::move(after_left));
    Paths(std::move(layers), bytes, backward, allowance).add_marginals(std::move(after_right));
  }
  return total;
}

// The same for a single table in which every point counts, as in a projected count.
template <typename Lane, typename Mass>
void trace(HalfTable<Lane, Mass>& half, const Integer& total, BackwardPass& backward,
           Allowance& allowance) {
  if (total.is_zero()) return;
  Table<Lane, Mass>& table = half.table();
  table.partners.assign(table.size(), 1);
  if (backward.samples) {
    Walkers walkers = place_samples(table, total, backward, allowance);
    Paths(half.take_layers(), half.trace_bytes(), backward, allowance).walk_back(walkers);
  } else {
    Weights after = to_weights(table.partners, allowance);
    Paths(half.take_layers(), half.trace_bytes(), backward, allowance)
        .add_marginals(std::move(after));
  }
}

}  // namespace pbcount::tables
