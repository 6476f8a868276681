// Dynamic programming over generating functions, with a backward pass for marginals and samples.
// The frontier engine and the dense tables both use it.
//
// A stage is a PolynomialTable. It has a line, or polynomial, for each state, and the line has a
// cell, or coefficient, for each load of one row (the sum of the coefficients of its false
// literals). A step assigns one more variable. It consists of moves, each of which adds a source
// line into a target line of the next stage, shifted by a literal's load and multiplied by its
// weight. Invariant: a cell holds the weight of the partial assignments that reach its state with
// its load, where loads outside the step's Window are dropped or merged.
//
// Each step is a linear map. So marginals come from applying the transposed steps in reverse order,
// which is reverse-mode differentiation of the count (Darwiche, 2003). A sample is a stochastic
// traceback: it goes from a cell to one of its predecessors, in proportion to the weight that each
// contributed. Both need the earlier stages, which Checkpoints keeps or recomputes.
#pragma once

#include <cassert>

#include "containers/checkpoints.hpp"
#include "containers/polynomial_table.hpp"
#include "engines/sampling.hpp"

namespace pbcount {

// `Steps` describes the steps:
//   variable(step)     the variable that the step assigns,
//   lines(step)        the number of lines after the step,
//   window(step)       the range of loads that those lines keep,
//   limit(step, allowance)  the same with any per-line bounds, valid until the next call,
//   bound(lines)       a bound on the next stage's cells, before the literals' weights are applied,
//   most_moves(step)   a bound on the moves that one line makes for one literal,
//   bytes()            the memory that `Steps` itself holds,
//   parts_per_core()   how many ranges of lines each core should get in a step,
//   for_each_move(step, from, begin, end, visit), which calls visit(source, target, shift, literal)
//                      for each move whose target is from `begin` to `end`.
template <typename Steps>
class PolynomialPass {
 public:
  // If a backward pass will follow, `goes_back` lets it keep earlier stages as checkpoints.
  PolynomialPass(Steps steps, const Problem& problem, bool goes_back, Allowance& allowance)
      : steps_(std::move(steps)),
        problem_(problem),
        allowance_(&allowance),
        checkpoints_([this](auto&&... arguments) { this->make(arguments...); },
                     goes_back ? allowance.memory_bytes() / kCheckpointDivisor : 0) {}
  PolynomialPass(const PolynomialPass&) = delete;

  const Steps& steps() const { return steps_; }
  std::size_t step() const { return checkpoints_.step(); }
  const PolynomialTable& lines() const { return checkpoints_.latest(); }
  std::size_t bytes() const { return checkpoints_.bytes(); }
  Checkpoints<PolynomialTable>& history() { return checkpoints_; }

  // Advances to `step`, and charges the work to `own`, the calling thread's allowance.
  void reach(std::size_t step, std::size_t other_bytes, Allowance& own) {
    Allowance* const usual = std::exchange(allowance_, &own);
    try {
      checkpoints_.at(step, other_bytes);
    } catch (...) {
      allowance_ = usual;
      throw;
    }
    allowance_ = usual;
  }

  // Sets the marginals of the variables that this pass has assigned. `after` has the shape of the
  // latest stage, and gives for each cell the weight of its completions to a model.
  void add_marginals(PolynomialTable after, std::size_t other_bytes, BackwardPass& backward) {
    CellWidth width(after.bound(), after.limbs());
    PolynomialTable before;
    for (std::size_t step = checkpoints_.step(); step-- > 0;) {
      const std::size_t bytes = other_bytes + after.bytes();
      const PolynomialTable& from = checkpoints_.at(step, bytes + before.bytes());
      width.absorb(weight_sum(step) * steps_.most_moves(step), [&] { return after.bound(); });
      before.shape_like(from, width.limbs(), bytes + checkpoints_.bytes(), *allowance_);
      const Literal positive = 2 * steps_.variable(step);
      backward.marginals[variable_of(positive)] =
          problem_.weights[positive] * step_back(step, from, after, before);
      std::swap(before, after);
    }
  }

  // Traces each sample back from its cell of the latest stage to the start, and records its
  // literals.
  void walk_back(Walkers& walkers, std::size_t other_bytes, BackwardPass& backward) {
    for (std::size_t step = checkpoints_.step(); step-- > 0;) {
      const PolynomialTable& from = checkpoints_.at(step, other_bytes);
      const Window window = steps_.window(step);
      walkers.line_up(steps_.lines(step), backward.random, *allowance_);
      allowance_->spend(4 * from.size());
      steps_.for_each_move(
          step, from, 0, steps_.lines(step),
          [&](auto source, auto target, auto shift, Literal literal) {
            const PolynomialTable::Line& line = from[source];
            walkers.for_each_in(target, [&](std::size_t sample) {
              const std::int64_t last = walkers[sample].load - shift;
              // The window's lowest cell may have absorbed all lower loads, so any could be the
              // source.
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
  // Checkpoints may take the memory limit divided by this. More memory would save recomputation,
  // but leave less for the working tables and for a second pass that meets this one.
  static constexpr std::size_t kCheckpointDivisor = 4;

  Integer weight_sum(std::size_t step) const {
    const Literal positive = 2 * steps_.variable(step);
    return problem_.weights[positive] + problem_.weights[positive + 1];
  }

  // Computes the stage after `step`. The width of its cells is fixed the first time, and reused if
  // the stage is recomputed.
  void make(std::size_t step, const PolynomialTable& from, PolynomialTable& to,
            std::size_t other_bytes) {
    assert(step <= limbs_.size());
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

  // Applies the transpose of a step to `after`, and adds the result into `before`. Returns the
  // weight of the models in which the variable is true, without the factor for that literal.
  Integer step_back(std::size_t step, const PolynomialTable& from, const PolynomialTable& after,
                    PolynomialTable& before) {
    const Window window = steps_.window(step);
    assert(before.size() == from.size());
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
  Checkpoints<PolynomialTable> checkpoints_;
  CellWidth width_;
  std::vector<std::size_t> limbs_;  // The width of the cells after each step.
};

// The weight of all models: the sum of each cell of `lines` times the weight of its completions,
// which is the same cell of `after`.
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
  SampleAllocator allocator(total, backward, allowance);
  Walkers walkers(backward.samples);
  DotProduct through(lines.limbs(), after.limbs());
  for (std::size_t index = 0; index < lines.size(); ++index) {
    const PolynomialTable::Line& line = lines[index];
    if (line.empty()) continue;
    through.add(lines.cells(line), after.cells(line), line.end - line.first);
    allowance.spend(40 + (line.end - line.first) * lines.limbs() * after.limbs());
    if (allocator.skip(through.take())) continue;
    for (std::int64_t load = line.first; load < line.end; ++load) {
      allowance.spend(20 + lines.limbs() * after.limbs());
      const Integer weight = lines.cell(line, load);
      allocator.deal(weight * after.cell(line, load),
                     [&](std::size_t sample) { walkers[sample] = {index, load, weight}; });
    }
  }
  return walkers;
}

}  // namespace pbcount
