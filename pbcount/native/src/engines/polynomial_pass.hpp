// Lines that absorb one variable after another, and the passes back through them.
#pragma once

#include "containers/checkpoints.hpp"
#include "containers/polynomial_table.hpp"
#include "engines/sampling.hpp"

namespace pbcount {

// `Steps` says what each step does:
//   variable(step)     the variable that it absorbs,
//   lines(step)        how many lines it leaves,
//   window(step)       the loads that matter in those,
//   limit(step)        the same with each line's own high, which lasts until the next call,
//   bound(lines)       a number that no cell of the next stage exceeds before it is weighted,
//   most_moves(step)   how many moves one line may make for one literal,
//   bytes()            the memory that it holds,
//   parts_per_core()   into how many ranges of lines a step is best cut,
//   for_each_move(step, from, begin, end, visit), which calls visit(source, target, shift, literal)
//                      for the targets from `begin` to `end`.
template <typename Steps>
class PolynomialPass {
 public:
  // With `goes_back`, it keeps earlier stages.
  PolynomialPass(Steps steps, const Problem& problem, bool goes_back, Allowance& allowance)
      : steps_(std::move(steps)),
        problem_(problem),
        allowance_(&allowance),
        history_([this](auto&&... arguments) { this->make(arguments...); },
                 goes_back ? allowance.memory_bytes() / 4 : 0) {}
  PolynomialPass(const PolynomialPass&) = delete;

  const Steps& steps() const { return steps_; }
  std::size_t step() const { return history_.step(); }
  const PolynomialTable& lines() const { return history_.latest(); }
  std::size_t bytes() const { return history_.bytes(); }
  Checkpoints<PolynomialTable>& history() { return history_; }

  // Goes forward to a step, on the thread that has this allowance.
  void reach(std::size_t step, std::size_t other_bytes, Allowance& own) {
    Allowance* const usual = std::exchange(allowance_, &own);
    try {
      history_.at(step, other_bytes);
    } catch (...) {
      allowance_ = usual;
      throw;
    }
    allowance_ = usual;
  }

  // Adds the marginals of the absorbed variables. For each cell of the lines, `after` has the
  // weight of the ways to go on from it to a model.
  void add_marginals(PolynomialTable after, std::size_t other_bytes, BackwardPass& backward) {
    CellWidth width(after.bound(), after.limbs());
    PolynomialTable before;
    for (std::size_t step = history_.step(); step-- > 0;) {
      const std::size_t bytes = other_bytes + after.bytes();
      const PolynomialTable& from = history_.at(step, bytes + before.bytes());
      width.absorb(weight_sum(step) * steps_.most_moves(step), [&] { return after.bound(); });
      before.shape_like(from, width.limbs(), bytes + history_.bytes(), *allowance_);
      const Literal positive = 2 * steps_.variable(step);
      backward.marginals[variable_of(positive)] =
          problem_.weights[positive] * step_back(step, from, after, before);
      std::swap(before, after);
    }
  }

  // Leads the walkers from their places in the lines back to the start.
  void walk_back(Walkers& walkers, std::size_t other_bytes, BackwardPass& backward) {
    for (std::size_t step = history_.step(); step-- > 0;) {
      const PolynomialTable& from = history_.at(step, other_bytes);
      const Window window = steps_.window(step);
      walkers.line_up(steps_.lines(step), backward.random, *allowance_);
      allowance_->spend(4 * from.size());
      steps_.for_each_move(
          step, from, 0, steps_.lines(step),
          [&](auto source, auto target, auto shift, Literal literal) {
            const PolynomialTable::Line& line = from[source];
            walkers.for_each_in(target, [&](std::size_t sample) {
              const std::int64_t last = walkers[sample].load - shift;
              const bool is_raised = walkers[sample].load == window.low && !window.is_floor;
              const std::int64_t first =
                  is_raised ? line.first : std::max<std::int64_t>(line.first, last);
              for (auto load = std::min<std::int64_t>(last, line.end - 1); load >= first; --load) {
                allowance_->spend(20 + from.limbs());
                if (walkers.offer(sample, source, load, from.cell(line, load), literal, backward))
                  break;
              }
            });
          });
    }
  }

 private:
  Integer weight_sum(std::size_t step) const {
    const Literal positive = 2 * steps_.variable(step);
    return problem_.weights[positive] + problem_.weights[positive + 1];
  }

  void make(std::size_t step, const PolynomialTable& from, PolynomialTable& to,
            std::size_t other_bytes) {
    if (step == limbs_.size()) {
      width_.absorb(weight_sum(step), [&] { return steps_.bound(from); });
      limbs_.push_back(width_.limbs());
    }
    const auto for_each_move = [&](std::size_t begin, std::size_t end, const auto& visit) {
      steps_.for_each_move(step, from, begin, end,
                           [&](auto source, auto target, auto shift, Literal literal) {
                             visit(source, target, shift, problem_.weights[literal]);
                           });
    };
    const Window window = steps_.limit(step, *allowance_);
    to.gather(from, steps_.lines(step), limbs_[step], window, for_each_move,
              other_bytes + steps_.bytes(), *allowance_, steps_.parts_per_core());
  }

  // The transpose of a step, from `after` into `before`. Returns the weight of the models that make
  // the variable true, but for that literal's own.
  Integer step_back(std::size_t step, const PolynomialTable& from, const PolynomialTable& after,
                    PolynomialTable& before) {
    const Window window = steps_.window(step);
    DotProduct if_true(from.limbs(), after.limbs());
    const auto move = [&](std::size_t source, std::size_t target, std::int64_t shift,
                          Literal literal) {
      const PolynomialTable::Line &line = from[source], &result = after[target];
      if (line.empty() || result.empty()) return allowance_->spend(1);
      const auto run = [&](std::int64_t load, std::int64_t becomes, std::int64_t count) {
        const Limb* onward = after.cells(result) + (becomes - result.first) * after.limbs();
        const std::int64_t place = load - line.first;
        add_weighted_cells(before.cells(line) + place * before.limbs(), before.limbs(), onward,
                           after.limbs(), count, problem_.weights[literal]);
        if (!(literal & 1)) if_true.add(from.cells(line) + place * from.limbs(), onward, count);
      };
      const std::int64_t end = std::min<std::int64_t>(line.end, result.end - shift);
      std::int64_t load = line.first;
      for (; load < std::min(end, window.low - shift); ++load) {
        if (!window.is_floor) run(load, window.low, 1);
      }
      if (load < end) run(load, load + shift, end - load);
      allowance_->spend(8 + (line.end - line.first) * from.limbs() * after.limbs());
    };
    run_vectorised(use_avx2(), [&] { steps_.for_each_move(step, from, 0, after.size(), move); });
    return if_true.take();
  }

  Steps steps_;
  const Problem& problem_;
  Allowance* allowance_;
  Checkpoints<PolynomialTable> history_;
  CellWidth width_;
  std::vector<std::size_t> limbs_;  // Of what each step leaves.
};

// The weight of all models, from lines and the weights of the ways to go on from their cells.
inline Integer dot(const PolynomialTable& lines, const PolynomialTable& after,
                   Allowance& allowance) {
  DotProduct total(lines.limbs(), after.limbs());
  for (std::size_t index = 0; index < lines.size(); ++index) {
    const PolynomialTable::Line& line = lines[index];
    if (line.empty()) continue;
    total.add(lines.cells(line), after.cells(line), line.end - line.first);
    allowance.spend(4 + (line.end - line.first) * lines.limbs() * after.limbs());
  }
  return total.take();
}

// Puts each sample in a cell, in proportion to the weight of the models through it.
inline Walkers place_samples(const PolynomialTable& lines, const PolynomialTable& after,
                             const Integer& total, BackwardPass& backward, Allowance& allowance) {
  SampleAllocator dealer(total, backward, allowance);
  Walkers walkers(backward.samples);
  DotProduct through(lines.limbs(), after.limbs());
  for (std::size_t index = 0; index < lines.size(); ++index) {
    const PolynomialTable::Line& line = lines[index];
    if (line.empty()) continue;
    through.add(lines.cells(line), after.cells(line), line.end - line.first);
    allowance.spend(40 + (line.end - line.first) * lines.limbs() * after.limbs());
    if (dealer.skip(through.take())) continue;
    for (std::int64_t load = line.first; load < line.end; ++load) {
      allowance.spend(20 + lines.limbs() * after.limbs());
      const Integer weight = lines.cell(line, load);
      dealer.deal(weight * after.cell(line, load),
                  [&](std::size_t sample) { walkers[sample] = {index, load, weight}; });
    }
  }
  return walkers;
}

}  // namespace pbcount
