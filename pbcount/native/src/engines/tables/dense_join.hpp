// Which cells of one dense table fit beside those of the other.
#pragma once

#include <numeric>

#include "engines/sampling.hpp"
#include "engines/tables/dense_half.hpp"

namespace pbcount::tables {

struct Half {
  const Box& box;
  const PolynomialTable& lines;
};

// Sums of the right half over all loads up to a point. Only one slab of them is held: the one for
// the current load of the slowest row.
class PrefixSlab {
 public:
  PrefixSlab(const Half& right, const DenseLayout& plan, std::size_t limbs, std::size_t other_bytes,
             Allowance& allowance)
      : right_(right),
        plan_(plan),
        limbs_(limbs),
        length_(right.box.extent(plan.inner)),
        lines_(right.lines.size() / (plan.outer.empty() ? 1 : right.box.extent(plan.outer[0]))) {
    allowance.require(other_bytes + bytes_for(right, plan, limbs));
    density_.assign(lines_ * length_ * limbs_, 0);
    sums_.resize(density_.size());
  }

  static std::size_t limbs_for(const Half& right) {
    return std::max(right.lines.limbs(), right.lines.sum().size());
  }
  static double bytes_for(const Half& right, const DenseLayout& plan, std::size_t limbs) {
    const double lines =
        right.lines.size() / (plan.outer.empty() ? 1 : right.box.extent(plan.outer[0]));
    return 2 * lines * right.box.extent(plan.inner) * limbs * sizeof(Limb);
  }

  std::size_t limbs() const { return limbs_; }
  std::size_t lines() const { return lines_; }
  Integer sum(std::size_t index, std::size_t place) const {
    return Integer(line(index) + place * limbs_, limbs_);
  }
  std::size_t words() const { return sums_.size(); }
  const Limb* line(std::size_t index) const { return sums_.data() + index * length_ * limbs_; }

  void include_next_slab() {
    const std::int64_t low = right_.box.low(plan_.inner);
    for (std::size_t index = 0; index < lines_; ++index) {
      const PolynomialTable::Line& line = right_.lines[next_line_++];
      if (line.empty()) continue;
      add_cells(&density_[(index * length_ + line.first - low) * limbs_], limbs_,
                right_.lines.cells(line), right_.lines.limbs(), line.end - line.first);
    }
  }

  void forget_slabs() { std::fill_n(density_.data(), density_.size(), 0); }

  // The sums of each line by itself.
  void accumulate_lines() {
    std::copy_n(density_.data(), density_.size(), sums_.data());
    accumulate_along(1, length_);
  }

  void accumulate() {
    accumulate_lines();
    std::size_t stride = length_;
    for (std::size_t i = plan_.outer.size(); i-- > 1;) {
      accumulate_along(stride, right_.box.extent(plan_.outer[i]));
      stride *= right_.box.extent(plan_.outer[i]);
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
  const DenseLayout& plan_;
  std::size_t limbs_, length_, lines_, next_line_ = 0;
  Buffer<Limb> density_, sums_;
};

class DenseJoin {
 public:
  // `other_bytes` are in use elsewhere, the two tables included.
  DenseJoin(const Loads& loads, const DenseLayout& plan, Half left, Half right,
            std::size_t other_bytes, Allowance& allowance)
      : loads_(loads),
        plan_(plan),
        left_(left),
        right_(right),
        other_bytes_(other_bytes),
        allowance_(allowance) {}

  // Each thread takes a run of the left lines, with a slab of its own, as far as memory allows.
  Integer count() {
    const std::size_t limbs = left_.lines.limbs(), slab_limbs = PrefixSlab::limbs_for(right_);
    const double slab_bytes = PrefixSlab::bytes_for(right_, plan_, slab_limbs);
    const double most =
        std::max(1.0, (1.0 * allowance_.memory_bytes() - other_bytes_) / slab_bytes);
    const auto starts =
        left_.lines.cut(std::min<double>(most, parts_for(left_.lines.words(), 1, allowance_)));
    std::vector<Integer> totals(starts.size() - 1);
    share(totals.size(), allowance_, [&](std::size_t part, Allowance& own) {
      PrefixSlab slab(right_, plan_, slab_limbs, other_bytes_, own);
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
    PrefixSlab slab(right_, plan_, PrefixSlab::limbs_for(right_), other_bytes_, allowance_);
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

  // Gives each walker in the left table a partner: first its slab, then its line, then its load.
  Walkers place_partners(Walkers& left, const PolynomialTable& partners, Random& random) {
    PrefixSlab slab(right_, plan_, partners.limbs(), other_bytes_ + partners.bytes(), allowance_);
    Walkers right(left.size());
    std::vector<std::size_t> waiting, here;
    for (std::size_t sample = 0; sample < left.size(); ++sample) {
      allowance_.spend(100);
      right[sample].rank =
          random.below(partners.cell(partners[left[sample].state], left[sample].load));
      waiting.push_back(sample);
    }
    const auto last_place = [&](std::size_t sample) {
      return room(plan_.inner, left[sample].load);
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
  // A left line's partners are in so many slabs, and within a slab up to this line.
  struct Reach {
    std::int64_t slabs = 1, line = 0;
  };

  // Where a left load leaves the right half, counted from the corner of its box.
  std::int64_t room(std::size_t row, std::int64_t load) const {
    return std::min(loads_.capacity()[row] - load, right_.box.high(row)) - right_.box.low(row);
  }

  Reach reach(std::size_t index) const {
    Reach found;
    for (std::size_t i = plan_.outer.size(), stride = 1; i-- > 0;) {
      const std::size_t row = plan_.outer[i];
      const std::int64_t place = room(row, left_.box.low(row) + index % left_.box.extent(row));
      if (place < 0) return {0, 0};
      index /= left_.box.extent(row);
      if (i == 0) found.slabs = place + 1;
      if (i > 0) found.line += place * stride;
      stride *= right_.box.extent(row);
    }
    return found;
  }

  // The left lines are taken from the heaviest down, so the room for the right half only grows.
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
        const Limb* sums = slab.line(wanted.line);
        const std::int64_t last = right_.box.extent(plan_.inner) - 1;
        std::int64_t place =
            loads_.capacity()[plan_.inner] - line.first - right_.box.low(plan_.inner);
        for (std::int64_t cell = 0; cell < line.end - line.first && place >= 0; ++cell, --place) {
          visit(line, cell, sums + std::min(place, last) * slab.limbs());
        }
        allowance.spend((line.end - line.first) * (left_.lines.limbs() + slab.limbs() + 1));
      }
    });
  }

  // Finds the cell of the walker's rank, among those up to a corner of the slab.
  void land(Walkers::Walker& walker, const PrefixSlab& slab, std::size_t last_line,
            std::size_t last_place) {
    const auto is_within = [&](std::size_t line) {
      for (std::size_t i = plan_.outer.size(), corner = last_line; i-- > 1;) {
        const std::size_t extent = right_.box.extent(plan_.outer[i]);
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
    walker.load = right_.box.low(plan_.inner) + low;
  }

  const Loads& loads_;
  const DenseLayout& plan_;
  Half left_, right_;
  std::size_t other_bytes_;
  Allowance& allowance_;
};

}  // namespace pbcount::tables
