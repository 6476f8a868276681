// The join of two dense tables (see dense.hpp), by multidimensional prefix sums, also known as a
// summed-area table.
//
// Each table has one axis for each row's load. The partners of a left cell are the right cells with
// loads of at most the capacity minus its own, in every row. Their total weight is one prefix sum
// of the right table, and the count is the sum of each left cell times that.
//
// The prefix sums are never stored whole. A slab is the part of a table with one load of the first
// outer row, which is the most significant axis (see dense_half.hpp for the layout). The left table
// is scanned from its highest slab down, so the room for the right table along that axis only
// grows. Invariant: a PrefixSlab holds the sum of exactly those right slabs that fit beside the
// current left one, with prefix sums taken along the other axes.
#pragma once

#include <cassert>
#include <numeric>

#include "engines/sampling.hpp"
#include "engines/tables/dense_half.hpp"

namespace pbcount::tables {

struct Half {
  const Box& box;
  const PolynomialTable& lines;
};

// The prefix sums of the right table, for one load of the first outer row at a time.
class PrefixSlab {
 public:
  PrefixSlab(const Half& right, const DenseLayout& layout, std::size_t limbs,
             std::size_t other_bytes, Allowance& allowance)
      : right_(right),
        layout_(layout),
        limbs_(limbs),
        length_(right.box.extent(layout.inner)),
        lines_(right.lines.size() /
               (layout.outer.empty() ? 1 : right.box.extent(layout.outer[0]))) {
    allowance.require(other_bytes + bytes_for(right, layout, limbs));
    density_.assign(lines_ * length_ * limbs_, 0);
    sums_.resize(density_.size());
  }

  static std::size_t limbs_for(const Half& right) {
    return std::max(right.lines.limbs(), right.lines.sum().size());
  }
  static double bytes_for(const Half& right, const DenseLayout& layout, std::size_t limbs) {
    const double lines =
        right.lines.size() / (layout.outer.empty() ? 1 : right.box.extent(layout.outer[0]));
    return 2 * lines * right.box.extent(layout.inner) * limbs * sizeof(Limb);
  }

  std::size_t limbs() const { return limbs_; }
  std::size_t lines() const { return lines_; }
  Integer sum(std::size_t index, std::size_t place) const {
    return Integer(line(index) + place * limbs_, limbs_);
  }
  std::size_t words() const { return sums_.size(); }
  const Limb* line(std::size_t index) const { return sums_.data() + index * length_ * limbs_; }

  // Adds the next slab to the running total. The sums are stale until they are accumulated again.
  void include_next_slab() {
    assert(next_line_ + lines_ <= right_.lines.size());
    const std::int64_t low = right_.box.low(layout_.inner);
    for (std::size_t index = 0; index < lines_; ++index) {
      const PolynomialTable::Line& line = right_.lines[next_line_++];
      if (line.empty()) continue;
      add_cells(&density_[(index * length_ + line.first - low) * limbs_], limbs_,
                right_.lines.cells(line), right_.lines.limbs(), line.end - line.first);
    }
  }

  // Clears the running total, but keeps the position of the next slab.
  void forget_slabs() { std::fill_n(density_.data(), density_.size(), 0); }

  // Takes prefix sums along the inner axis only.
  void accumulate_lines() {
    std::copy_n(density_.data(), density_.size(), sums_.data());
    accumulate_along(1, length_);
  }

  // Takes prefix sums along every axis of the slab.
  void accumulate() {
    accumulate_lines();
    std::size_t stride = length_;
    for (std::size_t i = layout_.outer.size(); i-- > 1;) {
      accumulate_along(stride, right_.box.extent(layout_.outer[i]));
      stride *= right_.box.extent(layout_.outer[i]);
    }
  }

 private:
  void accumulate_along(std::size_t stride, std::size_t extent) {
    const std::size_t step = stride * limbs_;
    for (Limb* block = sums_.data(); block != sums_.data() + sums_.size(); block += step * extent) {
      for (Limb* at = block + step; at != block + step * extent; at += step) {
        add_cells(at, limbs_, at - step, limbs_, stride);
      }
    }
  }

  const Half& right_;
  const DenseLayout& layout_;
  std::size_t limbs_, length_, lines_, next_line_ = 0;
  Buffer<Limb> density_, sums_;  // The total of the included slabs, and its prefix sums.
};

class DenseJoin {
 public:
  // `other_bytes` are in use elsewhere, the two tables included.
  DenseJoin(const Loads& loads, const DenseLayout& layout, Half left, Half right,
            std::size_t other_bytes, Allowance& allowance)
      : loads_(loads),
        layout_(layout),
        left_(left),
        right_(right),
        other_bytes_(other_bytes),
        allowance_(allowance) {}

  // Each thread takes a range of the left lines and needs its own PrefixSlab, so memory may limit
  // the number of threads.
  Integer count() {
    const std::size_t limbs = left_.lines.limbs(), slab_limbs = PrefixSlab::limbs_for(right_);
    const double slab_bytes = PrefixSlab::bytes_for(right_, layout_, slab_limbs);
    const double most =
        std::max(1.0, (1.0 * allowance_.memory_bytes() - other_bytes_) / slab_bytes);
    const auto starts =
        left_.lines.cut(std::min<double>(most, parts_for(left_.lines.words(), 1, allowance_)));
    std::vector<Integer> totals(starts.size() - 1);
    share(totals.size(), allowance_, [&](std::size_t part, Allowance& own) {
      PrefixSlab slab(right_, layout_, slab_limbs, other_bytes_, own);
      std::vector<Limb> total(limbs + slab_limbs + 1);
      for_each_cell(slab, starts[part], starts[part + 1], own,
                    [&](const PolynomialTable::Line& line, std::size_t cell, const Limb* partners) {
                      add_product(total.data(), total.size(), partners, slab_limbs,
                                  left_.lines.cells(line) + cell * limbs, limbs);
                    });
      totals[part] = Integer(total.data(), total.size());
    });
    return std::accumulate(totals.begin(), totals.end(), Integer());
  }

  // For each cell of the left table, the weight of its partners.
  PolynomialTable partners() {
    PrefixSlab slab(right_, layout_, PrefixSlab::limbs_for(right_), other_bytes_, allowance_);
    const std::size_t limbs = slab.limbs();
    PolynomialTable result;
    result.shape_like(left_.lines, limbs, other_bytes_ + 2 * slab.words() * sizeof(Limb),
                      allowance_);
    for_each_cell(slab, 0, result.size(), allowance_,
                  [&](const PolynomialTable::Line& line, std::size_t cell, const Limb* partners) {
                    std::copy_n(partners, limbs, result.cells(line) + cell * limbs);
                  });
    return result;
  }

  // Draws a partner in the right table for each sample (walker) in the left one, in proportion to
  // weight. A uniform rank below the weight of all its partners selects first a slab, then a line
  // in that slab, and then a cell in that line.
  Walkers place_partners(Walkers& left, const PolynomialTable& partners, Random& random) {
    PrefixSlab slab(right_, layout_, partners.limbs(), other_bytes_ + partners.bytes(), allowance_);
    Walkers right(left.size());
    std::vector<std::size_t> waiting, here;
    for (std::size_t sample = 0; sample < left.size(); ++sample) {
      allowance_.spend(100);
      right[sample].rank =
          random.below(partners.cell(partners[left[sample].state], left[sample].load));
      waiting.push_back(sample);
    }
    const auto last_place = [&](std::size_t sample) {
      return room(layout_.inner, left[sample].load);
    };
    for (std::size_t first_line = 0; !waiting.empty(); first_line += slab.lines()) {
      slab.forget_slabs();
      slab.include_next_slab();
      slab.accumulate();
      allowance_.spend(slab.words());
      here.clear();
      const auto lands = [&](std::size_t sample) {
        allowance_.spend(50);
        const Integer weight = slab.sum(reach(left[sample].state).line, last_place(sample));
        if (right[sample].rank < weight) return here.push_back(sample), true;
        right[sample].rank -= weight;
        return false;
      };
      waiting.erase(std::remove_if(waiting.begin(), waiting.end(), lands), waiting.end());
      if (!here.empty()) slab.accumulate_lines();
      for (const std::size_t sample : here) {
        land(right[sample], slab, reach(left[sample].state).line, last_place(sample));
        const PolynomialTable::Line& line = right_.lines[right[sample].state += first_line];
        right[sample].weight = right_.lines.cell(line, right[sample].load);
      }
    }
    return right;
  }

 private:
  // The partners of a left line lie in the first `slabs` right slabs. Within a slab, `line` is the
  // corner of the box of lines that fit.
  struct Reach {
    std::int64_t slabs = 1, line = 0;
  };

  // The highest right load that fits beside this left load, as an offset into the right box. It is
  // negative if none fits.
  std::int64_t room(std::size_t row, std::int64_t load) const {
    return std::min(loads_.capacity()[row] - load, right_.box.high(row)) - right_.box.low(row);
  }

  Reach reach(std::size_t index) const {
    Reach found;
    for (std::size_t i = layout_.outer.size(), stride = 1; i-- > 0;) {
      const std::size_t row = layout_.outer[i];
      const std::int64_t place = room(row, left_.box.low(row) + index % left_.box.extent(row));
      if (place < 0) return {0, 0};
      index /= left_.box.extent(row);
      if (i == 0) found.slabs = place + 1;
      if (i > 0) found.line += place * stride;
      stride *= right_.box.extent(row);
    }
    return found;
  }

  // Calls visit(line, cell, weight of its partners) for the cells of the left lines from `begin` to
  // `end`. It may skip cells with no partner.
  template <typename Visit>
  void for_each_cell(PrefixSlab& slab, std::size_t begin, std::size_t end, Allowance& allowance,
                     const Visit& visit) const {
    run_vectorised(use_avx2(), [&] {
      std::int64_t slabs = 0;
      for (std::size_t index = end; index-- > begin;) {
        const PolynomialTable::Line line = left_.lines[index];
        if (line.empty()) continue;
        const Reach wanted = reach(index);
        if (wanted.slabs == 0) continue;
        if (slabs < wanted.slabs) {
          for (; slabs < wanted.slabs; ++slabs) slab.include_next_slab();
          slab.accumulate();
          allowance.spend(slab.words());
        }
        assert(slabs == wanted.slabs);  // The room along the first outer row never shrinks.
        const Limb* sums = slab.line(wanted.line);
        const std::int64_t last = right_.box.extent(layout_.inner) - 1;
        std::int64_t place =
            loads_.capacity()[layout_.inner] - line.first - right_.box.low(layout_.inner);
        for (std::int64_t cell = 0; cell < line.end - line.first && place >= 0; ++cell, --place) {
          visit(line, cell, sums + std::min(place, last) * slab.limbs());
        }
        allowance.spend((line.end - line.first) * (left_.lines.limbs() + slab.limbs() + 1));
      }
    });
  }

  // Moves the walker to the cell that its rank selects, among those up to the given corner of the
  // slab. The slab must hold prefix sums along its lines only.
  void land(Walkers::Walker& walker, const PrefixSlab& slab, std::size_t last_line,
            std::size_t last_place) {
    const auto is_within = [&](std::size_t line) {
      for (std::size_t i = layout_.outer.size(), corner = last_line; i-- > 1;) {
        const std::size_t extent = right_.box.extent(layout_.outer[i]);
        if (line % extent > corner % extent) return false;
        line /= extent, corner /= extent;
      }
      return true;
    };
    for (walker.state = 0;; ++walker.state) {
      allowance_.spend(20);
      const Integer weight = slab.sum(walker.state, last_place);
      if (weight.is_zero() || !is_within(walker.state)) continue;
      if (walker.rank < weight) break;
      walker.rank -= weight;
    }
    std::size_t low = 0, high = last_place;
    while (low < high) {
      const std::size_t middle = (low + high) / 2;
      walker.rank < slab.sum(walker.state, middle) ? high = middle : low = middle + 1;
    }
    walker.load = right_.box.low(layout_.inner) + low;
  }

  const Loads& loads_;
  const DenseLayout& layout_;
  Half left_, right_;
  std::size_t other_bytes_;
  Allowance& allowance_;
};

}  // namespace pbcount::tables
