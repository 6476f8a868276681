// The join of two sparse tables (see sparse.hpp). Each table is a list of points with masses, and a
// point has one coordinate (lane) for each row's load. The join sums mass(p) * mass(q) over all
// pairs with p + q <= capacity in every lane.
//
// This is weighted dominance counting, by multidimensional divide and conquer (Bentley, 1980). A
// threshold t in one lane cuts the first table into low (<= t) and high points, and the second into
// light (<= capacity - t) and heavy ones. High with heavy always fails. Low with light always fits
// in that lane, and so has one dimension fewer. The other two pairings are smaller joins.
//
// Bentley cuts at the median of a fixed dimension. Here the lane and the threshold are chosen from
// a sample. Each call also drops the points that cannot fit beside the other side's bounding box,
// and ignores the lanes in which no pair can fail. The recursion ends with no lane left (a product
// of sums), with one lane (prefix sums or sorting), or with few points (leaf.hpp).
//
// Invariant: a call only reorders points within its two slices, so all of it works in place.
#pragma once

#include <array>
#include <cassert>
#include <limits>

#include "base/threads.hpp"
#include "engines/tables/leaf.hpp"

namespace pbcount::tables {

template <typename Lane, typename Mass>
class Join {
 public:
  using Side = Slice<Lane, Mass>;
  using Sum = PairMass<Mass>;
  // At this depth the leaf takes over, in quadratic time. A larger value needs a larger stack.
  static constexpr std::size_t kMaxDepth = 400;

  // Lanes from `rows` on are padding or implied by the others. They help to prune, but a pair need
  // not be checked against them.
  Join(std::vector<Lane> capacity, std::size_t rows, Allowance& allowance)
      : capacity_(std::move(capacity)),
        required_((std::uint64_t{1} << rows) - 1),
        allowance_(allowance),
        leaf_(capacity_.data(), allowance) {
    assert(rows < capacity_.size() && capacity_.size() <= Side::kMaxLanes);
  }

  // Returns the mass of the compatible pairs, and reorders the points within each slice. If a table
  // has `partners`, each point's entry grows by the mass that is compatible with it.
  Sum count(const Side& a, const Side& b) { return recur(a, b, 0); }

 private:
  // The thresholds that are tried in each lane, and the points that are sampled from each side.
  // More of either give better cuts, but make every choice slower.
  static constexpr std::size_t kBins = 16, kSamples = 96;
  // With one lane left, sides up to this size are sorted. More needs larger copies, and less needs
  // more cuts first.
  static constexpr std::size_t kMostToSort = 1 << 17;
  // With one lane left, prefix sums serve if the range of loads is at most so many for each point,
  // and in all. Wider ranges would avoid more sorting, but need long and mostly empty arrays.
  static constexpr std::size_t kMostRangePerPoint = 4, kMostRange = 1 << 20;
  // The leaf takes over once the smaller side has at most so many points. Larger leaves do more
  // quadratic work, and smaller ones need more cuts. Integer masses are added one pair at a time,
  // so their leaves are small.
  static constexpr std::size_t kLeafSize = 1536, kOneLaneLeafSize = 256, kIntegerLeafSize = 32;
  // In choosing a cut, a pair that loses one of k lanes counts as this / k of a pair that is ruled
  // out. More favours cuts that remove lanes, and less those that remove pairs.
  static constexpr double kWorthOfAllLanes = 2.0;
  // The fewest points on the smaller side for a second thread. With fewer, handing work over would
  // cost more than it saves. With more, cores would stay idle.
  static constexpr std::size_t kFewestToShare = 2048;
  // The levels of recursion that fit the stack of a worker thread, taken to be 1 MiB.
  static constexpr std::size_t kThreadDepth =
      std::min(kMaxDepth, (std::size_t{1} << 20) / (16 * sizeof(Side)));

  struct Cut {
    std::size_t lane;
    Lane threshold;
  };

  Sum recur(Side a, Side b, std::size_t depth) {
    if (a.size() == 0 || b.size() == 0) return 0;
    allowance_.spend(100 + 4 * (a.size() + b.size()));
    if (a.size() < b.size()) std::swap(a, b);
    // The smaller side has the tighter box, so the larger one is filtered by it first.
    keep_fitting(b, a);
    if (b.size() == 0) return 0;
    keep_fitting(a, b);
    if (a.size() == 0) return 0;
    std::uint64_t active = 0;  // The lanes in which some pair fails.
    for (std::size_t lane = 0; lane < capacity_.size(); ++lane) {
      if (a.greatest[lane] > capacity_[lane] - b.greatest[lane]) active |= std::uint64_t{1} << lane;
    }
    const std::size_t lanes = __builtin_popcountll(active & required_);
    if (lanes == 0) return count_all(a, b);
    if (a.size() < b.size()) std::swap(a, b);
    if (b.size() <= leaf_size(lanes) || depth >= kMaxDepth)
      return leaf_.count(a, b, active & required_);
    if (lanes == 1) {
      const std::size_t lane = __builtin_ctzll(active & required_);
      const std::size_t range = b.greatest[lane] - b.least[lane];
      if (range <= std::min<std::size_t>(kMostRangePerPoint * b.size(), kMostRange))
        return count_one_lane(a, b, lane);
      if (a.size() <= kMostToSort) return count_by_sorting(a, b, lane);
    }

    const auto [lane, threshold] = choose_cut(a, b, active);
    assert(capacity_[lane] - b.greatest[lane] <= threshold && threshold < a.greatest[lane]);
    const auto [low, high] = split(a, lane, threshold);
    const auto [light, heavy] = split(b, lane, capacity_[lane] - threshold);
    Sum total = recur(low, light, depth + 1);
    if (b.size() >= kFewestToShare && allowance_.has_idle_core()) {
      return total + count_side_by_side({{{low, heavy}, {high, light}}}, depth + 1);
    }
    total += recur(low, heavy, depth + 1);
    total += recur(high, light, depth + 1);
    return total;
  }

  // Runs two joins in parallel. They share no slice, so each can reorder its own points.
  [[gnu::noinline]] Sum count_side_by_side(const std::array<std::pair<Side, Side>, 2>& pairings,
                                           std::size_t depth) {
    Sum totals[2] = {};
    share(2, allowance_, [&](std::size_t part, Allowance& own) {
      const auto join = std::make_unique<Join>(capacity_, __builtin_popcountll(required_), own);
      totals[part] = join->recur(pairings[part].first, pairings[part].second,
                                 std::max(depth + 1, kMaxDepth - kThreadDepth));
    });
    return totals[0] + totals[1];
  }

  static std::size_t leaf_size(std::size_t lanes) {
    return std::is_same_v<Mass, Limb> ? (lanes == 1 ? kOneLaneLeafSize : kLeafSize)
                                      : kIntegerLeafSize;
  }

  static Mass total_mass(const Side& side) {
    Mass total = 0;
    for (std::size_t i = side.begin; i < side.end; ++i) total += side.table->masses[i];
    return total;
  }

  // The base case in which every pair fits.
  static Sum count_all(const Side& a, const Side& b) {
    const Mass of_a = total_mass(a), of_b = total_mass(b);
    for (std::size_t i = a.begin; a.table->has_partners() && i < a.end; ++i)
      a.table->partners[i] += of_b;
    for (std::size_t j = b.begin; b.table->has_partners() && j < b.end; ++j)
      b.table->partners[j] += of_a;
    return Sum(of_a) * of_b;
  }

  // Shrinks `side` to the points that fit beside the least corner of `other`'s bounding box, and
  // computes the bounding box of those.
  void keep_fitting(Side& side, const Side& other) const {
    switch (side.table->chunks) {
      case 1:
        return keep_fitting<1>(side, other);
      case 2:
        return keep_fitting<2>(side, other);
      default:
        return keep_fitting<0>(side, other);
    }
  }

  // With the number of chunks known at compile time, the box stays in registers. 0 means unknown.
  template <std::size_t kChunks>
  void keep_fitting(Side& side, const Side& other) const {
    constexpr std::size_t kMost = kChunks ? kChunks : Side::kMaxLanes * sizeof(Lane) / 16;
    Table<Lane, Mass>& table = *side.table;
    const std::size_t chunks = kChunks ? kChunks : table.chunks;
    Chunk<Lane> room[kMost], least[kMost], greatest[kMost];
    for (std::size_t c = 0; c < chunks; ++c) {
      room[c] = reinterpret_cast<const Chunk<Lane>*>(capacity_.data())[c] -
                reinterpret_cast<const Chunk<Lane>*>(other.least)[c];
      greatest[c] = Chunk<Lane>{};
      least[c] = greatest[c] + std::numeric_limits<Lane>::max();
    }
    auto* const points = reinterpret_cast<Chunk<Lane>*>(table.loads.data());
    std::size_t end = side.end;
    for (std::size_t i = side.begin; i < end;) {
      const Chunk<Lane>* point = points + i * chunks;
      auto over = point[0] > room[0];
      for (std::size_t c = 1; c < chunks; ++c) over |= point[c] > room[c];
      if (any_lane(over)) {
        table.swap_points(i, --end);
        continue;
      }
      for (std::size_t c = 0; c < chunks; ++c) {
        const Chunk<Lane> loads = point[c], low = least[c], high = greatest[c];
        least[c] = loads < low ? loads : low;
        greatest[c] = loads > high ? loads : high;
      }
      ++i;
    }
    side.end = end;
    std::memcpy(side.least, least, 16 * chunks);
    std::memcpy(side.greatest, greatest, 16 * chunks);
  }

  // The base case for one lane with a narrow range: prefix sums of b's masses, indexed by load.
  Sum count_one_lane(const Side& a, const Side& b, std::size_t lane) {
    const Lane least = b.least[lane], greatest = b.greatest[lane];
    up_to_.assign(greatest - least + 1, 0);
    for (std::size_t j = b.begin; j < b.end; ++j) {
      up_to_[b.table->point(j)[lane] - least] += b.table->masses[j];
    }
    for (std::size_t k = 1; k < up_to_.size(); ++k) up_to_[k] += up_to_[k - 1];
    const auto for_each_room = [&](const auto& visit) {
      for (std::size_t i = a.begin; i < a.end; ++i) {
        const Lane room = std::min<Lane>(capacity_[lane] - a.table->point(i)[lane], greatest);
        if (room >= least) visit(i, room - least);
      }
    };
    Sum total = 0;
    for_each_room(
        [&](std::size_t i, std::size_t k) { total += Sum(up_to_[k]) * a.table->masses[i]; });
    if (a.table->has_partners()) {
      for_each_room([&](std::size_t i, std::size_t k) { a.table->partners[i] += up_to_[k]; });
    }
    if (b.table->has_partners()) {
      std::vector<Mass> from(up_to_.size());
      for_each_room([&](std::size_t i, std::size_t k) { from[k] += a.table->masses[i]; });
      for (std::size_t k = from.size() - 1; k > 0; --k) from[k - 1] += from[k];
      for (std::size_t j = b.begin; j < b.end; ++j) {
        b.table->partners[j] += from[b.table->point(j)[lane] - least];
      }
    }
    return total;
  }

  // The base case for one lane with a wide range: sort both sides, and scan with two pointers.
  Sum count_by_sorting(const Side& a, const Side& b, std::size_t lane) {
    const auto sorted = [&](const Side& side) {
      std::vector<std::pair<Lane, std::size_t>> points;
      for (std::size_t i = side.begin; i < side.end; ++i) {
        points.emplace_back(side.table->point(i)[lane], i);
      }
      std::sort(points.begin(), points.end(), [](auto x, auto y) { return x.first < y.first; });
      allowance_.spend(30 * points.size());
      return points;
    };
    const auto scan = [&](const Side& side, const auto& points, const Side& other,
                          const auto& others) {
      Sum total = 0;
      Mass partners = 0;
      auto partner = others.begin();
      for (auto point = points.rbegin(); point != points.rend(); ++point) {
        for (; partner != others.end() && partner->first <= capacity_[lane] - point->first;
             ++partner) {
          partners += other.table->masses[partner->second];
        }
        total += Sum(partners) * side.table->masses[point->second];
        if (side.table->has_partners()) side.table->partners[point->second] += partners;
      }
      return total;
    };
    const auto left = sorted(a), right = sorted(b);
    if (b.table->has_partners()) scan(b, right, a, left);
    return scan(a, left, b, right);
  }

  // Picks the lane and threshold with the best score on a sample of both sides. The score counts
  // the pairs that are ruled out (high with heavy), and with the weight `lane_worth` those that
  // lose a lane (low with light). Ties go to the threshold nearest the middle of its range.
  //
  // A threshold lies in [capacity - b's greatest, a's greatest). So in each pairing the box of at
  // least one side shrinks, and the recursion ends.
  Cut choose_cut(const Side& a, const Side& b, std::uint64_t active) const {
    const double lane_worth = kWorthOfAllLanes / __builtin_popcountll(active & required_);
    Cut best{};
    double best_score = -1;
    for (; active; active &= active - 1) {
      const std::size_t lane = __builtin_ctzll(active);
      const std::int64_t first = capacity_[lane] - b.greatest[lane];
      const std::int64_t range = a.greatest[lane] - first;
      unsigned shift = 0;
      while ((range - 1) >> shift >= static_cast<std::int64_t>(kBins)) ++shift;
      // How many of the cuts, at first + (k << shift), lie below a load.
      const auto cuts_below = [&](std::int64_t load) {
        return load <= first ? 0 : std::min<std::size_t>(kBins, ((load - first - 1) >> shift) + 1);
      };
      std::uint32_t a_bins[kBins + 1] = {}, b_bins[kBins + 1] = {};
      for (std::size_t k = 0; k < kSamples; ++k) {
        ++a_bins[cuts_below(a.table->point(a.begin + k * a.size() / kSamples)[lane])];
        const Lane load = b.table->point(b.begin + k * b.size() / kSamples)[lane];
        ++b_bins[cuts_below(std::int64_t{capacity_[lane]} - load + 1)];
      }
      const double worth = required_ >> lane & 1 ? lane_worth : 0;
      double low = 0, heavy = 0;
      const std::int64_t last = (range - 1) >> shift;
      for (std::int64_t k = 0; k <= last; ++k) {
        low += a_bins[k];
        heavy += b_bins[k];
        const double score = (kSamples - low) * heavy + worth * low * (kSamples - heavy) +
                             1.0 / (2 + std::abs(2 * k - last));
        if (score <= best_score) continue;
        best_score = score;
        best = {lane, static_cast<Lane>(first + (k << shift))};
      }
    }
    return best;
  }

  // Partitions a slice into the points up to the threshold and those above it. Misplaced points are
  // listed in batches and then swapped, so that no branch depends on a load (Edelkamp and Weiss,
  // "BlockQuicksort", 2016).
  static std::pair<Side, Side> split(const Side& side, std::size_t lane, Lane threshold) {
    // Larger batches mispredict fewer loop exits, but leave more points to the plain loop below.
    constexpr std::size_t kBatch = 128;
    Table<Lane, Mass>& table = *side.table;
    const Lane* loads = table.loads.data() + lane;
    const std::size_t stride = table.stride();
    std::size_t left = side.begin, right = side.end;
    std::size_t highs[kBatch], lows[kBatch], high_at = 0, high_end = 0, low_at = 0, low_end = 0;
    while (right - left >= 2 * kBatch) {
      if (high_at == high_end) {
        high_at = high_end = 0;
        for (std::size_t i = left; i < left + kBatch; ++i) {
          highs[high_end] = i;
          high_end += loads[i * stride] > threshold;
        }
      }
      if (low_at == low_end) {
        low_at = low_end = 0;
        for (std::size_t i = right - kBatch; i < right; ++i) {
          lows[low_end] = i;
          low_end += loads[i * stride] <= threshold;
        }
      }
      while (high_at < high_end && low_at < low_end) {
        table.swap_points(highs[high_at++], lows[low_at++]);
      }
      if (high_at == high_end) left += kBatch;
      if (low_at == low_end) right -= kBatch;
    }
    for (std::size_t i = left; i < right; ++i) {
      const bool is_low = loads[i * stride] <= threshold;
      table.swap_points(i, left);
      left += is_low;
    }
    std::pair<Side, Side> parts(side, side);
    parts.first.end = parts.second.begin = left;
    parts.second.least[lane] = std::max<Lane>(side.least[lane], threshold + 1);
    return parts;
  }

  std::vector<Lane> capacity_;
  std::uint64_t required_;  // The lanes of real rows, as a bit set.
  Allowance& allowance_;
  LeafJoin<Lane, Mass> leaf_;
  std::vector<Mass> up_to_;
};

}  // namespace pbcount::tables
