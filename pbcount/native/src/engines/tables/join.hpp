// Weighs the pairs of points, one from each table, whose loads together fit the capacity.
//
// This is Bentley's multidimensional divide and conquer (1980). One threshold in one lane cuts
// each table in two. Of the four pairings, one always fails, and one can no longer fail in that
// lane, which it drops. All of it works in place.
#pragma once

#include <array>
#include <limits>

#include "base/threads.hpp"
#include "engines/tables/leaf.hpp"

namespace pbcount::tables {

template <typename Lane, typename Mass>
class Join {
 public:
  using Side = Slice<Lane, Mass>;
  using Sum = PairMass<Mass>;
  static constexpr std::size_t kMaxDepth = 400;  // A slice that cuts this badly is left to a leaf.

  // Lanes from `rows` on are implied by the others: they help to prune, and need no checking.
  Join(std::vector<Lane> capacity, std::size_t rows, Allowance& allowance)
      : capacity_(std::move(capacity)),
        required_((std::uint64_t{1} << rows) - 1),
        allowance_(allowance),
        leaf_(capacity_.data(), allowance) {}

  // This reorders the points within each slice, and adds to their `partners` if they have any.
  Sum count(const Side& a, const Side& b) { return recur(a, b, 0); }

 private:
  static constexpr std::size_t kBins = 16, kSamples = 96, kMostToSort = 1 << 17;
  static constexpr std::size_t kFewestToShare = 2048;
  // As many frames as fit a thread's own stack.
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
    std::uint64_t active = 0;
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
      if (range <= std::min<std::size_t>(4 * b.size(), 1 << 20)) return count_one_lane(a, b, lane);
      if (a.size() <= kMostToSort) return count_by_sorting(a, b, lane);
    }

    const auto [lane, threshold] = choose_cut(a, b, active);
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

  // No slice is in both pairings, so each can reorder its own.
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
    return std::is_same_v<Mass, Limb> ? (lanes == 1 ? 256 : 1536) : 32;
  }

  static Mass total_mass(const Side& side) {
    Mass total = 0;
    for (std::size_t i = side.begin; i < side.end; ++i) total += side.table->masses[i];
    return total;
  }

  static Sum count_all(const Side& a, const Side& b) {
    const Mass of_a = total_mass(a), of_b = total_mass(b);
    for (std::size_t i = a.begin; a.table->has_partners() && i < a.end; ++i)
      a.table->partners[i] += of_b;
    for (std::size_t j = b.begin; b.table->has_partners() && j < b.end; ++j)
      b.table->partners[j] += of_a;
    return Sum(of_a) * of_b;
  }

  // Moves the points that fit beside nothing in `other` out of the slice, and measures its box.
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

  // With a fixed number of chunks, the box stays in registers.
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
    const auto sweep = [&](const Side& side, const auto& points, const Side& other,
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
    if (b.table->has_partners()) sweep(b, right, a, left);
    return sweep(a, left, b, right);
  }

  // Picks the cut that settles the most pairs in a sample. Dropping a lane is worth less than
  // dropping a pair, and the less so the more lanes remain.
  //
  // A threshold lies in [capacity - b's greatest, a's greatest), so each pairing's box shrinks.
  Cut choose_cut(const Side& a, const Side& b, std::uint64_t active) const {
    const double lane_worth = 2.0 / __builtin_popcountll(active & required_);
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

  // The points up to the threshold, and those above it. Misplaced points are listed in batches and
  // then swapped, so no branch depends on a load (Edelkamp and Weiss, "BlockQuicksort", 2016).
  static std::pair<Side, Side> split(const Side& side, std::size_t lane, Lane threshold) {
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
  std::uint64_t required_;
  Allowance& allowance_;
  LeafJoin<Lane, Mass> leaf_;
  std::vector<Mass> up_to_;
};

}  // namespace pbcount::tables
