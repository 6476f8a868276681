// One half of the sparse meet in the middle (see sparse.hpp), built by dynamic programming over
// lists of states, as for knapsack problems.
//
// A point is a vector with each row's load (the sum of the coefficients of its false literals), and
// its mass is the weight of the partial assignments that lead to it. The table starts as the zero
// vector with mass 1. Absorbing a variable replaces each point by two, one for each value. Three
// rules keep the table small:
//
//   - Pruning: a point is dropped if it exceeds a row's capacity, or the implied row must fail.
//   - Clamping: if the variables outside the table can add at most r to a row, then no load up to
//     capacity - r can fail. All lower loads are raised to that floor, which makes them equal.
//   - Merging: equal points are found by hashing, and their masses are added. This is skipped in
//     some steps, so a table may hold duplicates.
//
// Invariant: every load lies between its row's floor and its capacity. A traced table also records
// which point led to which, as a layered decision diagram for marginals and samples (paths.hpp).
#pragma once

#include <cassert>

#include "base/allowance.hpp"
#include "engines/paths.hpp"
#include "engines/tables/implied_row.hpp"
#include "engines/tables/table.hpp"

namespace pbcount::tables {

// A larger table may not grow, since the numbers of its points' edges must fit 31 bits.
constexpr std::size_t kMostPoints = (std::size_t{1} << 30) - 1;

// The memory for merging after a step. Each old point gives up to two new ones, and each of those
// gets 1.5 hash slots of 8 bytes.
constexpr double kMergeBytesPerPoint = 24.0;

// Thrown if a weight is negative, or a weight or the table's total mass does not fit a Limb. The
// count then starts again with Integer masses.
struct MassOverflow {};

template <typename Lane, typename Mass>
class HalfTable {
 public:
  // The table has one spare lane, in which the join gets the implied row's load.
  HalfTable(const Loads& loads, ImpliedRow implied, bool is_traced = false)
      : loads_(loads),
        implied_(std::move(implied)),
        rest_(loads.total()),
        table_(loads.rows() + 1) {
    table_.loads.assign(table_.stride(), 0);
    table_.masses.push_back(1);
    table_.is_traced = is_traced;
    table_.origins.assign(is_traced, 0);
  }

  Table<Lane, Mass>& table() { return table_; }
  std::size_t size() const { return table_.size(); }
  double bytes() const {
    const std::size_t mass_bytes = std::is_same_v<Mass, Limb> ? 8 : 64 + heap_bytes_;
    const std::size_t traced_bytes = table_.is_traced ? 4 + mass_bytes : 0;
    return kMemoryMargin * size() * (16 * table_.chunks + mass_bytes + traced_bytes) + trace_bytes_;
  }
  std::size_t trace_bytes() const { return trace_bytes_; }

  // Frees the points, and returns the diagram that led to them. Its final states are numbered in
  // the points' present order. The layers refer to memory that this object still owns.
  std::vector<Paths::Layer> take_layers() {
    close_layer();
    table_ = Table<Lane, Mass>(0);
    return std::move(layers_);
  }

  // Adds a variable to the table. The points for true are written after the old points, those for
  // false overwrite the old points, and the gap between the two is then filled from the end.
  void absorb(Variable variable, Allowance& allowance) {
    implied_.absorb(variable);
    std::vector<Lane> floor(table_.stride());
    for (std::size_t row = 0; row < loads_.rows(); ++row) {
      rest_[row] -= loads_.span(variable, row);
      assert(rest_[row] >= 0);  // So the floor is at most the capacity.
      floor[row] = std::max<std::int64_t>(0, loads_.capacity()[row] - rest_[row]);
    }
    const std::size_t count = size();
    if (table_.is_traced) open_layer(variable);
    table_.resize(2 * count);
    total_ = 0;
    const std::size_t end = shift(2 * variable, floor, count, count, allowance);
    std::size_t kept = shift(2 * variable + 1, floor, count, 0, allowance);
    for (std::size_t from = end; from > count; --from, ++kept) {
      if (kept == count) {
        kept = from;
        break;
      }
      table_.swap_points(kept, from - 1);
    }
    table_.resize(kept);
    // With many rows, points are seldom equal, and looking for equal ones would be most of the
    // cost.
    if (kept < kAlwaysMergeBelow || ++steps_unmerged_ >= (merging_pays_ ? 1 : kStepsPerFutileMerge))
      merge_equal_points(allowance);
  }

 private:
  // A factor on the estimate of memory. More stops the growth early, and less risks the limit.
  static constexpr double kMemoryMargin = 1.15;
  // Smaller tables merge after every step. A larger value hashes more, and a smaller one lets
  // duplicates multiply sooner.
  static constexpr std::size_t kAlwaysMergeBelow = 4096;
  // If a merge keeps this share of the points or more, the next one comes only after so many steps.
  // A lower share or a longer wait saves hashing, but lets more duplicates pile up.
  static constexpr double kMostKeptIfMergingPays = 0.95;
  static constexpr int kStepsPerFutileMerge = 4;
  // Marks an entry of `children_` that holds another edge's number, and not a point's.
  static constexpr std::uint32_t kMergedInto = 1u << 31;

  // Starts the diagram's layer for a variable. Edges 2i and 2i + 1 leave point i, for true and for
  // false. Points keep moving until the next variable comes, so meanwhile each point's origin names
  // the edge that made it. If a point is merged away, its edge names that of the surviving point.
  void open_layer(Variable variable) {
    close_layer();
    children_.emplace_back().assign(2 * size(), Paths::kFailed);
    trace_bytes_ += children_.back().bytes();
    layers_.push_back({variable, children_.back().data(), 0});
  }

  // Makes each edge of the open layer point to the final index of its point.
  void close_layer() {
    if (layers_.empty()) return;
    assert(table_.origins.size() == size());
    Buffer<std::uint32_t>& children = children_.back();
    for (std::size_t index = 0; index < size(); ++index) children[table_.origins[index]] = index;
    for (std::size_t edge = 0; edge < children.size(); ++edge) {
      std::uint32_t& child = children[edge];
      if (child != Paths::kFailed && child >= kMergedInto) child = children[child - kMergedInto];
    }
    layers_.back().next_width = size();
  }

  // Extends each of the first `count` points by the literal, prunes and clamps them, and writes the
  // survivors from index `target` on. Returns the index after the last one.
  std::size_t shift(Literal literal, const std::vector<Lane>& floor, std::size_t count,
                    std::size_t target, Allowance& allowance) {
    const Integer& weight = loads_.weight(literal);
    if (weight.is_zero()) return target;
    std::vector<Lane> cost(table_.stride()), room(table_.stride());
    for (std::size_t row = 0; row < loads_.rows(); ++row) {
      cost[row] = loads_.cost(literal)[row];
      room[row] = loads_.capacity()[row] - cost[row];
    }
    const auto chunks = [](const auto& lanes) {
      return reinterpret_cast<const Chunk<Lane>*>(lanes.data());
    };
    const std::int64_t implied_room = implied_.room() - implied_.cost(literal);
    const bool implied_can_fail = implied_room < implied_.capacity() - implied_.cost(literal);
    for (std::size_t index = 0; index < count; ++index) {
      allowance.spend(8);
      const Chunk<Lane>* point = table_.chunk(index);
      auto over = point[0] > chunks(room)[0];
      for (std::size_t c = 1; c < table_.chunks; ++c) over |= point[c] > chunks(room)[c];
      if (any_lane(over)) continue;
      if (implied_can_fail && implied_.load(table_.point(index)) > implied_room) continue;
      for (std::size_t c = 0; c < table_.chunks; ++c) {
        const Chunk<Lane> load = point[c] + chunks(cost)[c], least = chunks(floor)[c];
        table_.chunk(target)[c] = load < least ? least : load;
      }
      if (table_.is_traced) table_.origins[target] = 2 * index + (literal & 1);
      table_.masses[target++] = weighted(table_.masses[index], weight);
    }
    return target;
  }

  Mass weighted(const Mass& mass, const Integer& weight) {
    if constexpr (std::is_same_v<Mass, Limb>) {
      Limb product;
      if (weight.size() > 1 || weight.is_negative() ||
          __builtin_mul_overflow(mass, weight.limbs()[0], &product) ||
          __builtin_add_overflow(total_, product, &total_)) {
        throw MassOverflow();
      }
      return product;
    } else {
      Integer product = weight.is_one() ? mass : mass * weight;
      heap_bytes_ = std::max(heap_bytes_, product.heap_bytes());
      return product;
    }
  }

  std::uint64_t hash(std::size_t index) {
    std::uint64_t seed = 0, words[2];
    for (std::size_t c = 0; c < table_.chunks; ++c) {
      std::memcpy(words, table_.chunk(index) + c, sizeof words);
      seed = mix_hash(mix_hash(seed, words[0]), words[1]);
    }
    return seed;
  }

  // Removes duplicates in place, by a hash table with linear probing.
  void merge_equal_points(Allowance& allowance) {
    // How many points ahead a slot is prefetched. With too few it arrives late, and with too many
    // it may be evicted before its use.
    constexpr std::size_t kAhead = 16;
    constexpr std::uint64_t kEmpty = ~std::uint64_t{0};
    const std::size_t count = size(), slot_count = count + count / 2 + 1;
    const auto home = [&](std::uint64_t code) -> std::size_t {
      return DoubleLimb{code << 32 | code >> 32} * slot_count >> 64;
    };
    Buffer<std::uint64_t> slots;  // The top half of a point's hash, above its index.
    slots.assign(slot_count, kEmpty);
    std::size_t kept = 0;
    for (std::size_t index = 0; index < count; ++index) {
      allowance.spend(16);
      if (index + kAhead < count) __builtin_prefetch(&slots[home(hash(index + kAhead))]);
      const std::uint64_t code = hash(index);
      for (std::size_t slot = home(code);; slot = slot + 1 == slot_count ? 0 : slot + 1) {
        if (slots[slot] == kEmpty) {
          slots[slot] = code >> 32 << 32 | kept;
          table_.swap_points(kept++, index);
          break;
        }
        const std::size_t other = static_cast<std::uint32_t>(slots[slot]);
        if ((slots[slot] ^ code) >> 32 == 0 &&
            std::memcmp(table_.point(other), table_.point(index), 16 * table_.chunks) == 0) {
          table_.masses[other] += table_.masses[index];
          if (table_.is_traced) {
            children_.back()[table_.origins[index]] = kMergedInto + table_.origins[other];
          }
          break;
        }
      }
    }
    table_.resize(kept);
    merging_pays_ = kept < kMostKeptIfMergingPays * count;
    steps_unmerged_ = 0;
  }

  const Loads& loads_;
  ImpliedRow implied_;
  std::vector<std::int64_t> rest_;  // The most that the other variables can load each row.
  Table<Lane, Mass> table_;
  Limb total_ = 1;
  std::size_t heap_bytes_ = 0;
  bool merging_pays_ = true;
  int steps_unmerged_ = 0;
  std::vector<Paths::Layer> layers_;
  std::vector<Buffer<std::uint32_t>> children_;
  std::size_t trace_bytes_ = 0;
};

}  // namespace pbcount::tables
