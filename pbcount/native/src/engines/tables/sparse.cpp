// Drives the sparse tables: orders the variables, grows both halves and joins them. See sparse.hpp.
#include "engines/tables/sparse.hpp"

#include <cassert>
#include <numeric>

#include "base/deep_stack.hpp"
#include "engines/tables/projected.hpp"
#include "engines/tables/tracing.hpp"

namespace pbcount::tables {
namespace {

// For the join, the implied row's loads are scaled to below this, so that they fit a 16-bit lane. A
// smaller value would round more coarsely, and so prune less.
constexpr std::int64_t kImpliedLaneTop = 30000;

// Orders the variables so that those that prune the most points come first. A variable's heaviness
// has two parts. One is its mean coefficient, relative to the row's capacity or, if that is less,
// to how far the row can exceed it. The other is its share of the implied row's room.
std::vector<Variable> heaviest_first(const Loads& loads, const ImpliedRow& implied) {
  std::vector<Variable> order(loads.variables());
  std::iota(order.begin(), order.end(), 0);
  std::vector<double> heaviness(order.size());
  for (const Variable variable : order) {
    for (std::size_t row = 0; row < loads.rows(); ++row) {
      const std::int64_t capacity = loads.capacity()[row];
      const double scale = std::min(capacity + 1, loads.total()[row] - capacity);
      heaviness[variable] += loads.span(variable, row) / scale / loads.rows();
    }
    const double swing = std::abs(implied.cost(2 * variable) - implied.cost(2 * variable + 1));
    heaviness[variable] += swing / (1 + std::max<std::int64_t>(0, implied.room()));
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](Variable a, Variable b) { return heaviness[a] > heaviness[b]; });
  return order;
}

template <typename Lane, typename Mass>
class MeetInTheMiddle {
 public:
  MeetInTheMiddle(const Loads& loads, const ImpliedRow& implied, Allowance& allowance,
                  BackwardPass* backward)
      : loads_(loads),
        implied_(implied),
        allowance_(allowance),
        backward_(backward),
        order_(heaviest_first(loads, implied)),
        halves_{{loads, implied, backward != nullptr}, {loads, implied, backward != nullptr}},
        divisor_(implied.capacity() / kImpliedLaneTop + 1) {}

  Integer count() {
    assert(implied_.capacity() / divisor_ < kImpliedLaneTop);
    std::size_t next = 0;
    for (; next < order_.size(); ++next) {
      auto& smaller = halves_[halves_[1].size() < halves_[0].size()];
      if (smaller.size() == 0) return 0;
      const double bytes = halves_[0].bytes() + halves_[1].bytes() + smaller.bytes();
      const bool is_full = bytes + kMergeBytesPerPoint * smaller.size() > allowance_.memory_bytes();
      if (is_full || smaller.size() > kMostPoints) break;
      if (can_grow_together(next)) {
        share(2, allowance_, [&](std::size_t half, Allowance& own) {
          halves_[half].absorb(order_[next + half], own);
        });
        ++next;
      } else {
        smaller.absorb(order_[next], allowance_);
      }
    }
    // Enumeration leaves no trace for a backward pass to follow.
    if (backward_ && next < order_.size()) throw std::bad_alloc();
    // The spare lane gets the implied row's load. Rounding it down never rejects a pair that fits.
    for (auto& half : halves_) {
      for (std::size_t index = 0; index < half.size(); ++index) {
        Lane* point = half.table().point(index);
        point[loads_.rows()] = implied_.load(point) / divisor_;
      }
    }
    std::vector<std::int64_t> capacity = loads_.capacity();
    Integer result;
    with_deep_stack(order_.size() - next,
                    [&] { result = enumerate(next, capacity, implied_.room()); });
    return result;
  }

 private:
  // Whether both tables may absorb a variable at once, on two threads. They must be large enough to
  // be worth a thread, within a factor of 1.5 in size, and both have the memory to double.
  bool can_grow_together(std::size_t next) const {
    const std::size_t a = halves_[0].size(), b = halves_[1].size();
    const double bytes =
        2 * (halves_[0].bytes() + halves_[1].bytes()) + kMergeBytesPerPoint * (a + b);
    return next + 1 < order_.size() && parts_for(10.0 * std::min(a, b), 1, allowance_) > 1 &&
           2 * std::max(a, b) < 3 * std::min(a, b) && a + b < kMostPoints &&
           bytes < allowance_.memory_bytes();
  }

  // Tries each assignment of the variables from `next` on, which neither table holds, and joins the
  // tables under the capacity that it leaves. `room` is what the implied row can still spare.
  //
  // Each table has clamped its loads that cannot fail up to a floor (see half_table.hpp). Doing so
  // in both is sound because every row's total exceeds its capacity: the two floors and any load of
  // the enumerated variables then add up to no more than the capacity.
  Integer enumerate(std::size_t next, std::vector<std::int64_t>& capacity, std::int64_t room) {
    allowance_.spend(capacity.size() + 1);
    if (room < 0 || std::any_of(capacity.begin(), capacity.end(), [](auto c) { return c < 0; })) {
      return 0;
    }
    if (next == order_.size()) return join(capacity);
    const Variable variable = order_[next];
    Integer total;
    for (const Literal literal : {2 * variable, 2 * variable + 1}) {
      const std::int64_t* cost = loads_.cost(literal);
      const std::int64_t extra = implied_.cost(literal) - implied_.least(variable);
      for (std::size_t row = 0; row < capacity.size(); ++row) capacity[row] -= cost[row];
      total += loads_.weight(literal) * enumerate(next + 1, capacity, room - extra);
      for (std::size_t row = 0; row < capacity.size(); ++row) capacity[row] += cost[row];
    }
    return total;
  }

  [[gnu::noinline]] Integer join(const std::vector<std::int64_t>& capacity) {
    std::vector<Lane> lanes(capacity.begin(), capacity.end());
    lanes.push_back(implied_.load(capacity.data()) / divisor_);
    lanes.resize(halves_[0].table().stride());
    Join<Lane, Mass> join(std::move(lanes), loads_.rows(), allowance_);
    Integer pairs;
    // A stack frame of the join holds several bounding boxes, so it counts as twenty usual frames.
    with_deep_stack(20 * join.kMaxDepth, [&] {
      pairs = backward_
                  ? trace(halves_, join, *backward_, allowance_)
                  : to_integer(join.count(slice(halves_[0].table()), slice(halves_[1].table())));
    });
    return pairs;
  }

  const Loads& loads_;
  const ImpliedRow& implied_;
  Allowance& allowance_;
  BackwardPass* backward_;
  std::vector<Variable> order_;
  HalfTable<Lane, Mass> halves_[2];
  std::int64_t divisor_;  // Scales the implied row's loads to fit the narrowest lane.
};

template <typename Lane, typename Mass>
Integer count_with(const Loads& loads, const ImpliedRow& implied, Allowance& allowance,
                   BackwardPass* backward) {
  if (!loads.is_projected())
    return MeetInTheMiddle<Lane, Mass>(loads, implied, allowance, backward).count();
  return ShownAndHidden<Lane, Mass>(loads, implied, allowance, backward)
      .count(heaviest_first(loads, implied));
}

// Tries one-word masses first, and starts again with unbounded ones if those do not suffice.
template <typename Lane>
Integer count_in_lanes(const Loads& loads, Allowance& allowance, BackwardPass* backward) {
  const ImpliedRow implied(loads, find_prices(loads, allowance));
  try {
    return count_with<Lane, Limb>(loads, implied, allowance, backward);
  } catch (const MassOverflow&) {
    return count_with<Lane, Integer>(loads, implied, allowance, backward);
  }
}

}  // namespace

Integer count_sparse(const Loads& loads, Allowance allowance, BackwardPass* backward) {
  if (loads.is_overloaded()) return 0;
  std::int64_t largest = 0;
  for (const std::int64_t capacity : loads.capacity()) largest = std::max(largest, capacity);
  if (largest < INT16_MAX) return count_in_lanes<std::int16_t>(loads, allowance, backward);
  if (largest < INT32_MAX) return count_in_lanes<std::int32_t>(loads, allowance, backward);
  return count_in_lanes<std::int64_t>(loads, allowance, backward);
}

}  // namespace pbcount::tables
