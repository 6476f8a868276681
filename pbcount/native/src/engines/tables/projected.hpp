// Projected counting by meet in the middle: one sparse table (half_table.hpp) takes the shown
// variables, and another the hidden ones, which are projected away.
//
// A point of a table is a vector of the rows' loads, which must stay within their capacities. A
// shown point counts, once, if any hidden point fits beside it. So a hidden point is of no use if
// another one is at most as large in every row. The hidden table keeps only the others, its Pareto
// front, as in Nemhauser and Ullmann's knapsack algorithm (1969). For example, of (1, 4), (3, 2)
// and (3, 5), the last is dropped.
//
// The hidden table is built first. The shown table then drops, after each variable, the points that
// no hidden point fits beside, which is sound because loads only grow. The count is the mass that
// is left at the end. A k-d tree (dominance.hpp) answers both kinds of query.
#pragma once

#include <cassert>

#include "engines/tables/dominance.hpp"
#include "engines/tables/tracing.hpp"

namespace pbcount::tables {

template <typename Lane, typename Mass>
class ShownAndHidden {
 public:
  ShownAndHidden(const Loads& loads, const ImpliedRow& implied, Allowance& allowance,
                 BackwardPass* backward)
      : loads_(loads),
        allowance_(allowance),
        backward_(backward),
        shown_(loads, implied, backward),
        hidden_(loads, implied) {}

  Integer count(const std::vector<Variable>& order) {
    for (const Variable variable : order) {
      if (!loads_.is_hidden(variable)) continue;
      require_growth(4 * hidden_.bytes(), hidden_.size());
      hidden_.absorb(variable, allowance_);
      if (hidden_.size() == 0) return 0;
      Dominance<Lane> all(hidden_.table(), allowance_);
      keep_if(hidden_.table(), [&](const Lane* point) { return !all.any_within(point, true); });
      assert(hidden_.size() > 0);  // A set that is not empty has a minimal point.
      // Only the existence of a hidden point matters, so its mass is kept from growing.
      hidden_.table().masses.assign(hidden_.size(), 1);
    }
    Dominance<Lane> front(hidden_.table(), allowance_);
    std::vector<Lane> room(shown_.table().stride());
    const auto has_partner = [&](const Lane* point) {
      for (std::size_t row = 0; row < loads_.rows(); ++row) {
        room[row] = loads_.capacity()[row] - point[row];
      }
      return front.any_within(room.data(), false);
    };
    keep_if(shown_.table(), has_partner);
    for (const Variable variable : order) {
      if (loads_.is_hidden(variable)) continue;
      require_growth(front.bytes() + shown_.bytes(), shown_.size());
      shown_.absorb(variable, allowance_);
      keep_if(shown_.table(), has_partner);
    }
    Integer total;
    for (std::size_t index = 0; index < shown_.size(); ++index) {
      allowance_.spend(10);
      total += to_integer(shown_.table().masses[index]);
    }
    if (backward_) trace(shown_, total, *backward_, allowance_);
    return total;
  }

 private:
  // Throws unless a table of so many points can take a step that needs `bytes` more.
  void require_growth(double bytes, std::size_t points) const {
    if (points > kMostPoints) throw std::bad_alloc();
    allowance_.require(shown_.bytes() + hidden_.bytes() + bytes + kMergeBytesPerPoint * points);
  }

  template <typename AnyTable, typename Test>
  static void keep_if(AnyTable& table, const Test& test) {
    std::size_t kept = 0;
    for (std::size_t index = 0; index < table.size(); ++index) {
      if (test(table.point(index))) table.swap_points(kept++, index);
    }
    table.resize(kept);
  }

  const Loads& loads_;
  Allowance& allowance_;
  BackwardPass* backward_;
  HalfTable<Lane, Mass> shown_;
  HalfTable<Lane, Limb> hidden_;
};

}  // namespace pbcount::tables
