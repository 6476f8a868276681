// An array of polynomials with big, non-negative integer coefficients: one stage of a dynamic
// program over generating functions (see engines/polynomial_pass.hpp).
//
// The exponent is the load of one row, which is the sum of the coefficients of its false literals.
// A polynomial is called a line, and each of its coefficients a cell. The frontier engine has a
// line for each state, and the dense tables have one for each vector of loads of the other rows.
//
// A line stores only an interval of loads, outside which it is zero. For example, 2z^3 + z^5 has
// first = 3, end = 6 and the cells 2, 0, 1. Invariant: the lines' cells lie end to end in one
// buffer, and all have the same number of limbs (machine words). The caller chooses that number so
// that no sum overflows, which makes adding a shifted line a plain loop over memory.
#pragma once

#include <cassert>

#include "base/allowance.hpp"
#include "base/cpu.hpp"
#include "base/threads.hpp"
#include "containers/buffer.hpp"
#include "numbers/cells.hpp"

namespace pbcount {

// The loads that a stage keeps. A load above `high` violates the row, and is dropped. A load below
// `low` can no longer violate it, so all such loads are merged into `low`. But if `is_floor` is
// set, the row also has a least load, which a load below `low` can no longer reach, so it is
// dropped.
struct Window {
  std::int64_t low, high;
  bool is_floor;
  const std::int32_t* highs = nullptr;  // If given, a tighter `high` for each line.
};

class PolynomialTable {
 public:
  struct Line {
    std::int32_t first, end;  // The stored loads are first, ..., end - 1.
    // The index of the first cell, and whether `gather` has initialised the cells yet.
    std::uint64_t offset : 63, written : 1;

    bool empty() const { return first >= end; }
  };

  // A single line, which is the polynomial 1.
  PolynomialTable() {
    lines_.assign(1, {0, 1, 0, 1});
    cells_.assign(1, 1);
  }

  std::size_t size() const { return lines_.size(); }
  std::size_t limbs() const { return limbs_; }
  std::size_t bytes() const { return lines_.bytes() + cells_.bytes(); }
  std::size_t words() const { return cells_.size() + 4 * size(); }
  const Line& operator[](std::size_t index) const { return lines_[index]; }
  const Limb* cells(const Line& line) const { return cells_.data() + line.offset * limbs_; }
  Limb* cells(const Line& line) { return cells_.data() + line.offset * limbs_; }
  Integer cell(const Line& line, std::int64_t load) const {
    return Integer(cells(line) + (load - line.first) * limbs_, limbs_);
  }
  Integer sum() const { return sum_cells(cells_.data(), limbs_, cells_.size() / limbs_); }
  Integer bound() const { return bound_cells(cells_.data(), limbs_, cells_.size() / limbs_); }

  // Takes the layout of `other`, with all cells 0. `other_bytes` is the memory in use elsewhere.
  void shape_like(const PolynomialTable& other, std::size_t limbs, std::size_t other_bytes,
                  Allowance& allowance) {
    const std::size_t words = other.cells_.size() / other.limbs_ * limbs;
    allowance.require(1.0 * other_bytes + other.size() * sizeof(Line) + words * sizeof(Limb));
    allowance.spend(other.size() + words / 4);
    limbs_ = limbs;
    lines_.resize(other.size());
    std::copy_n(other.lines_.data(), size(), lines_.data());
    cells_.resize(0);
    cells_.assign(words, 0);
  }

  // Replaces this table by `count` lines, each a sum of shifted and weighted lines of `from`.
  //
  // `for_each_move(begin, end, visit)` must call visit(source, target, shift, weight) for each
  // addend of the target lines from `begin` to `end`. It must give the same addends in both passes:
  // the first finds each line's interval, and the second fills the cells. Threads take disjoint
  // ranges of targets, so they need no locks. More parts per core balance them better, but mean
  // more calls.
  template <typename Moves>
  void gather(const PolynomialTable& from, std::size_t count, std::size_t limbs, Window window,
              const Moves& for_each_move, std::size_t other_bytes, Allowance& allowance,
              std::size_t parts_per_core = 4) {
    assert(&from != this);
    if (!allowance.has_idle_core()) parts_per_core = 0;
    other_bytes += from.bytes();
    allowance.require(1.0 * other_bytes + count * sizeof(Line));
    limbs_ = limbs;
    lines_.resize(count);
    std::size_t parts = std::min(count, parts_for(8.0 * from.size(), parts_per_core, allowance));
    share(parts, allowance, [&](std::size_t part, Allowance& own) {
      lay_out(from, count * part / parts, count * (part + 1) / parts, window, for_each_move);
      own.spend(4 * count / parts);
    });
    std::size_t cell_count = 0;
    for (std::size_t index = 0; index < count; ++index) {
      lines_[index].offset = cell_count;
      if (!lines_[index].empty()) cell_count += lines_[index].end - lines_[index].first;
    }
    allowance.require(other_bytes + lines_.bytes() + 1.0 * cell_count * limbs * sizeof(Limb));
    cells_.resize(0);
    cells_.resize(cell_count * limbs);
    const std::vector<std::size_t> starts = cut(parts_for(words(), parts_per_core, allowance));
    share(starts.size() - 1, allowance, [&](std::size_t part, Allowance& own) {
      run_vectorised(avx2_, [&] {
        for_each_move(
            starts[part], starts[part + 1],
            [&](std::size_t source, std::size_t target, std::int64_t shift, const auto& weight) {
              own.spend(add_line(from, from[source], lines_[target], shift, weight, window));
            });
      });
    });
  }

  // Splits the lines into at most `parts` ranges of about equal work. Returns the start of each
  // range, followed by the end of the last.
  std::vector<std::size_t> cut(std::size_t parts) const {
    // The fixed cost of a line, in words added. It balances many short lines against a few long
    // ones.
    constexpr std::size_t kWordsPerLine = 24;
    const auto work_before = [&](const Line& line) {
      return line.offset * limbs_ + kWordsPerLine * (&line - lines_.data());
    };
    const double total = cells_.size() + kWordsPerLine * size();
    std::vector<std::size_t> starts{0};
    for (std::size_t part = 1; part < parts; ++part) {
      const auto is_before = [&](const Line& line) {
        return work_before(line) < total * part / parts;
      };
      const std::size_t start =
          std::partition_point(lines_.data(), lines_.data() + size(), is_before) - lines_.data();
      if (starts.back() < start && start < size()) starts.push_back(start);
    }
    starts.push_back(size());
    return starts;
  }

 private:
  // Sets each target line's interval to cover its shifted sources, clipped to the window.
  template <typename Moves>
  void lay_out(const PolynomialTable& from, std::size_t begin, std::size_t end, Window window,
               const Moves& for_each_move) {
    std::fill(lines_.data() + begin, lines_.data() + end, Line{INT32_MAX, 0, 0, 0});
    for_each_move(
        begin, end, [&](std::size_t source, std::size_t target, std::int64_t shift, const auto&) {
          const Line& line = from[source];
          const std::int64_t high = window.highs ? window.highs[target] : window.high;
          if (line.empty() || std::max(line.first + shift, window.low) > high) return;
          if (window.is_floor && line.end + shift <= window.low) return;
          Line& result = lines_[target];
          result.first =
              std::min<std::int64_t>(result.first, std::max(line.first + shift, window.low));
          result.end = std::max<std::int64_t>(
              result.end, std::clamp(line.end + shift, window.low + 1, high + 1));
        });
  }

  // Adds weight * z^shift * `line` into `result`, and returns the work done. The first addend is
  // copied if it can be, which saves clearing the cells.
  template <typename Weight>
  std::size_t add_line(const PolynomialTable& from, const Line& line, Line& result,
                       std::int64_t shift, const Weight& weight, Window window) {
    if (line.empty() || result.empty()) return 1;
    Limb* target = cells_.data() + result.offset * limbs_;
    const Limb* source = from.cells(line);
    std::int64_t first = line.first + shift;
    const std::int64_t end = std::min<std::int64_t>(line.end + shift, result.end);
    const bool is_new = !result.written;
    result.written = true;
    if (is_new && first >= window.low && first < end && from.limbs_ == limbs_ && weight.is_one()) {
      Limb* start = std::fill_n(target, (first - result.first) * limbs_, Limb{0});
      std::fill_n(std::copy_n(source, (end - first) * limbs_, start), (result.end - end) * limbs_,
                  Limb{0});
      return 4 + (end - first) * limbs_;
    }
    if (is_new) std::fill_n(target, (result.end - result.first) * limbs_, Limb{0});
    for (; first < std::min(end, window.low); ++first, source += from.limbs_) {
      if (!window.is_floor) add_weighted_cells(target, limbs_, source, from.limbs_, 1, weight);
    }
    if (first < end) {
      assert(first >= result.first);
      add_weighted_cells(target + (first - result.first) * limbs_, limbs_, source, from.limbs_,
                         end - first, weight);
    }
    return 4 + (line.end - line.first) * limbs_;
  }

  Buffer<Line> lines_;
  Buffer<Limb> cells_;
  std::size_t limbs_ = 1;
  bool avx2_ = use_avx2();
};

}  // namespace pbcount
