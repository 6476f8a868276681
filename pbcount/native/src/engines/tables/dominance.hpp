// Dominance queries on a k-d tree (Bentley, 1975): is any point of a table at most a given vector
// in every coordinate? Projected counting (projected.hpp) asks this.
//
// Each node splits its points at the median of their widest coordinate. Invariant: a node's corner
// is the coordinate-wise minimum of the points below it. So a query skips each subtree whose corner
// exceeds the vector anywhere. The tree is static and stores only corners, so the table may change
// afterwards.
#pragma once

#include <cassert>
#include <numeric>

#include "base/allowance.hpp"
#include "engines/tables/table.hpp"

namespace pbcount::tables {

template <typename Lane>
class Dominance {
 public:
  // The table must not be empty.
  Dominance(Table<Lane, Limb>& table, Allowance& allowance)
      : chunks_(table.chunks), stride_(table.stride()), allowance_(allowance) {
    assert(table.size() > 0);
    std::vector<std::uint32_t> points(table.size());
    std::iota(points.begin(), points.end(), 0);
    corners_.resize((2 * points.size() - 1) * stride_);
    build(table, 0, points.data(), size_ = points.size());
  }

  std::size_t bytes() const { return corners_.bytes(); }

  // Whether some point is at most `room` in every lane. With `strictly`, a point equal to `room`
  // does not count.
  bool any_within(const Lane* room, bool strictly) { return search(0, size_, room, strictly); }

 private:
  Lane* corner(std::size_t node) { return corners_.data() + node * stride_; }

  // The nodes are stored in preorder. The left child has k = count / 2 points and so 2k - 1 nodes,
  // which puts the right child at node + 2k. A leaf's corner is its point.
  void build(Table<Lane, Limb>& table, std::size_t node, std::uint32_t* points, std::size_t count) {
    allowance_.spend(count * (10 + stride_));
    std::size_t widest = 0;
    Lane widest_range = 0;
    for (std::size_t lane = 0; lane < stride_; ++lane) {
      Lane least = table.point(points[0])[lane], greatest = least;
      for (std::size_t i = 1; i < count; ++i) {
        least = std::min(least, table.point(points[i])[lane]);
        greatest = std::max(greatest, table.point(points[i])[lane]);
      }
      corner(node)[lane] = least;
      if (greatest - least > widest_range) widest = lane, widest_range = greatest - least;
    }
    if (count == 1) return;
    std::nth_element(points, points + count / 2, points + count, [&](auto a, auto b) {
      return table.point(a)[widest] < table.point(b)[widest];
    });
    build(table, node + 1, points, count / 2);
    build(table, node + count / 2 * 2, points + count / 2, count - count / 2);
  }

  bool search(std::size_t node, std::size_t count, const Lane* room, bool strictly) {
    allowance_.spend(4);
    const auto* limits = reinterpret_cast<const Chunk<Lane>*>(room);
    const auto* least = reinterpret_cast<const Chunk<Lane>*>(corner(node));
    auto over = least[0] > limits[0];
    for (std::size_t c = 1; c < chunks_; ++c) over |= least[c] > limits[c];
    if (any_lane(over)) return false;
    if (count == 1) return !strictly || !std::equal(room, room + stride_, corner(node));
    return search(node + 1, count / 2, room, strictly) ||
           search(node + count / 2 * 2, count - count / 2, room, strictly);
  }

  std::size_t chunks_, stride_, size_;
  Allowance& allowance_;
  Buffer<Lane> corners_;
};

}  // namespace pbcount::tables
