// Decides whether an assignment of the shown variables extends to a model. See completion.hpp.
#include "estimators/completion.hpp"

#include <cassert>

#include "engines/branch/branch.hpp"

namespace pbcount::estimators {
namespace {

// The solver's conflict limits, before branch and bound and in its full try. A higher first limit
// delays branch and bound, and a lower one sets it up for trivial cases. A higher second limit
// slows hard draws, and a lower one leaves more of them undecided, which widens the interval.
constexpr std::uint64_t kFirstConflicts = 2, kMostConflicts = 1000;
// Branch and bound is skipped if more rows than this are left. More rows make each LP slower, and a
// lower limit leaves more cases to clause learning.
constexpr std::size_t kMostRows = 200;
// Branch and bound gives up at this many checks of its allowance, which come about every 200,000
// steps. More would decide more cases, and make fewer draws.
constexpr int kMostChecks = 10;

// Thrown to stop branch and bound at its limit.
struct Spent {};

}  // namespace

Completion::Completion(const Problem& problem, const Tilt& tilt, Propagator& assignment)
    : problem_(problem),
      assignment_(assignment),
      solver_(assignment),
      places_(problem.variable_count()) {
  for (Variable variable = 0; variable < problem.variable_count(); ++variable) {
    if (problem.hidden[variable]) hidden_.push_back(variable);
    solver_.prefer(literal_of(variable, tilt.logits[variable] > 0));
  }
  for (const Row& row : problem.rows) {
    const auto is_hidden = [&](Term term) { return problem.hidden[variable_of(term.literal)]; };
    if (std::none_of(row.terms.begin(), row.terms.end(), is_hidden)) continue;
    rows_.push_back(&row);
    has_sums_ |= !row.is_clause();
  }
}

Solver::Verdict Completion::decide(Allowance& allowance) {
  open_.clear();
  std::copy_if(hidden_.begin(), hidden_.end(), std::back_inserter(open_),
               [&](Variable variable) { return assignment_.is_free(variable); });
  if (open_.empty()) return Solver::kSatisfiable;
  solver_.focus(open_.data(), open_.data() + open_.size());
  allowance.spend(hidden_.size() + 4 * open_.size());
  Solver::Verdict verdict = Solver::kUnknown;
  if (has_sums_) {
    verdict = solver_.solve({}, kFirstConflicts, allowance);
    if (verdict == Solver::kUnknown && find_residual(allowance)) verdict = by_branching(allowance);
  }
  return verdict == Solver::kUnknown ? solver_.solve({}, kMostConflicts, allowance) : verdict;
}

// Builds the residual problem over the unassigned hidden variables, without the inequalities that
// are already satisfied. Returns false if it has too many rows.
bool Completion::find_residual(Allowance& allowance) {
  for (std::size_t place = 0; place < open_.size(); ++place) places_[open_[place]] = place;
  residual_.names.assign(open_.size(), 0);
  residual_.weights.assign(2 * open_.size(), 1);
  residual_.hidden.assign(open_.size(), true);
  residual_.rows.clear();
  Row left;
  for (const Row* row : rows_) {
    left.terms.clear();
    left.degree = row->degree, left.total = 0, left.equality = row->equality;
    for (const auto& [literal, coefficient] : row->terms) {
      if (assignment_.is_true(literal)) left.degree -= coefficient;
      if (!assignment_.is_free(variable_of(literal))) continue;
      left.terms.push_back({2 * places_[variable_of(literal)] + (literal & 1), coefficient});
      left.total += coefficient;
    }
    allowance.spend(row->terms.size());
    if (left.degree > 0 || left.equality) residual_.rows.push_back(left);
    if (residual_.rows.size() > kMostRows) return false;
  }
  return true;
}

// All variables of the residual problem are hidden, so its count is 1 if it has a model, or else 0.
Solver::Verdict Completion::by_branching(Allowance& allowance) {
  assert(residual_.rows.size() <= kMostRows);
  int checks = 0;
  Allowance bounded(allowance.memory_bytes(), [&] {
    if (++checks == kMostChecks) throw Spent();
  });
  Solver::Verdict verdict = Solver::kUnknown;
  try {
    const Loads loads(residual_, branch::kMaxRows, bounded);
    const bool is_empty = branch::count_by_branching(loads, bounded).is_zero();
    verdict = is_empty ? Solver::kUnsatisfiable : Solver::kSatisfiable;
  } catch (const Spent&) {
  } catch (const Declined&) {
  }
  allowance.spend(bounded.spent() / 2);
  return verdict;
}

}  // namespace pbcount::estimators
