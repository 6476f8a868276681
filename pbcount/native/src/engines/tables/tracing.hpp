// Marginals and samples from sparse tables that were traced.
#pragma once

#include "engines/sampling.hpp"
#include "engines/tables/half_table.hpp"
#include "engines/tables/join.hpp"

namespace pbcount::tables {

// Masses that are not negative, as cells of one width.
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
  SampleAllocator dealer(total, backward, allowance);
  Walkers walkers(backward.samples);
  for (std::size_t index = 0; index < table.size(); ++index) {
    allowance.spend(10);
    const Mass& mass = table.masses[index];
    dealer.deal(to_integer(PairMass<Mass>(mass) * table.partners[index]),
                [&](std::size_t sample) { walkers[sample] = {index, 0, to_integer(mass)}; });
  }
  return walkers;
}

// Gives each sample a partner in the right table. That is cut into a few slices, joins tell which
// slice each sample's rank falls in, and the same is done within each slice.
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
  static constexpr std::size_t kSlices = 16;

  // The chosen points from `first` to `last` have their partners from `begin` to `end`.
  void search(std::size_t first, std::size_t last, std::size_t begin, std::size_t end) {
    if (end - begin == 1) {
      for (; first < last; ++first) {
        found_[chosen_.origins[first]] = {begin, 0, to_integer(right_.masses[begin])};
      }
      return;
    }
    const std::size_t length = (end - begin + kSlices - 1) / kSlices;
    for (; first < last; begin += length) {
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
  Table<Lane, Mass> chosen_;
  Walkers found_;
};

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

// For a table whose points are all models.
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
