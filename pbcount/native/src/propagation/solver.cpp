#include "propagation/solver.hpp"

#include <numeric>

namespace pbcount {
namespace {

constexpr double kDecay = 0.93;
constexpr std::uint64_t kConflictsPerRestart = 64;

// 1, 1, 2, 1, 1, 2, 4, ... (Luby, Sinclair and Zuckerman, 1993), in Knuth's form.
class Luby {
 public:
  std::uint64_t next() {
    const std::uint64_t length = length_;
    const bool ends_run = (run_ & -run_) == length_;
    run_ += ends_run;
    length_ = ends_run ? 1 : 2 * length_;
    return length;
  }

 private:
  std::uint64_t run_ = 1, length_ = 1;
};

}  // namespace

Solver::Solver(Propagator& assignment)
    : assignment_(assignment),
      activity_(assignment.variable_count()),
      phases_(activity_.size()),
      place_(activity_.size(), kOutOfFocus) {
  std::vector<Variable> all(activity_.size());
  std::iota(all.begin(), all.end(), 0);
  focus(all.data(), all.data() + all.size());
}

void Solver::focus(const Variable* begin, const Variable* end) {
  for (const Variable variable : focus_) place_[variable] = kOutOfFocus;
  focus_.assign(begin, end);
  heap_.clear();
  for (const Variable variable : focus_) push(variable);
}

Solver::Verdict Solver::solve(const std::vector<Literal>& assumptions, std::uint64_t most_conflicts,
                              Allowance& allowance) {
  if (refuted_) return kUnsatisfiable;
  const std::size_t level = assignment_.level();
  const LevelGuard guard(assignment_);
  // What is implied above the root goes to a level of its own, so that it can be taken back.
  if (level > 0) assignment_.open_level();
  const Verdict verdict = search(assumptions, most_conflicts, allowance);
  if (verdict == kSatisfiable && level == 0) {
    for (const Literal literal : assignment_.trail()) prefer(literal);
  }
  go_back_to(level);
  return verdict;
}

// Each assumption has a level of its own, above the floor.
Solver::Verdict Solver::search(const std::vector<Literal>& assumptions,
                               std::uint64_t most_conflicts, Allowance& allowance) {
  const std::size_t floor = assignment_.level();
  Luby luby;
  std::uint64_t conflicts = 0, restart_at = kConflictsPerRestart * luby.next();
  for (bool consistent = floor == 0 || assignment_.catch_up();;) {
    allowance.spend(20 + assignment_.new_steps());
    if (!consistent) {
      refuted_ = assignment_.level() == 0;
      if (refuted_) return kUnsatisfiable;
      const std::size_t jump = assignment_.learn();
      if (assignment_.level() == floor) return kUnsatisfiable;
      if (jump == Propagator::kNoLesson) return kUnknown;
      for (const Variable variable : assignment_.involved()) bump(variable);
      increment_ /= kDecay;
      ++conflicts;
      go_back_to(std::max(jump, floor));
      consistent = assignment_.assert_lesson();
    } else if (conflicts > most_conflicts) {
      return kUnknown;
    } else if (conflicts >= restart_at) {
      restart_at = conflicts + kConflictsPerRestart * luby.next();
      go_back_to(floor + assumptions.size());
    } else if (const std::size_t next = assignment_.level() - floor; next < assumptions.size()) {
      if (assignment_.is_false(assumptions[next])) return kUnsatisfiable;
      if (assignment_.is_true(assumptions[next])) {
        assignment_.open_level();
      } else {
        consistent = assignment_.decide(assumptions[next]);
      }
    } else {
      if (heap_.empty() || assignment_.trail().size() == place_.size()) return kSatisfiable;
      const Variable variable = pop();
      if (!assignment_.is_free(variable)) continue;
      consistent = assignment_.decide(literal_of(variable, phases_[variable]));
    }
  }
}

void Solver::go_back_to(std::size_t level) {
  if (assignment_.level() <= level) return;
  const std::vector<Literal>& trail = assignment_.trail();
  for (std::size_t at = assignment_.end_of_level(level); at < trail.size(); ++at) {
    prefer(trail[at]);
    if (place_[variable_of(trail[at])] == kTaken) push(variable_of(trail[at]));
  }
  assignment_.backtrack_to(level);
}

void Solver::bump(Variable variable) {
  if ((activity_[variable] += increment_) > 1e100) {
    for (double& activity : activity_) activity *= 1e-100;
    increment_ *= 1e-100;
  }
  if (place_[variable] < kTaken) sift_up(place_[variable]);
}

void Solver::push(Variable variable) {
  heap_.push_back(variable);
  sift_up(heap_.size() - 1);
}

void Solver::sift_up(std::size_t place) {
  const Variable variable = heap_[place];
  for (; place > 0 && activity_[heap_[(place - 1) / 2]] < activity_[variable];
       place = (place - 1) / 2) {
    place_[heap_[place] = heap_[(place - 1) / 2]] = place;
  }
  place_[heap_[place] = variable] = place;
}

Variable Solver::pop() {
  const Variable top = heap_[0], last = heap_.back();
  heap_.pop_back();
  place_[top] = kTaken;
  if (heap_.empty()) return top;
  std::size_t place = 0;
  for (std::size_t child = 1; child < heap_.size(); place = child, child = 2 * child + 1) {
    child += child + 1 < heap_.size() && activity_[heap_[child + 1]] > activity_[heap_[child]];
    if (activity_[heap_[child]] <= activity_[last]) break;
    place_[heap_[place] = heap_[child]] = place;
  }
  place_[heap_[place] = last] = place;
  return top;
}

}  // namespace pbcount
