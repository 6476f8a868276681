#include "estimators/sequential.hpp"

namespace pbcount::estimators {
namespace {

constexpr std::uint64_t kFirstReview = 16;
constexpr double kStrongest = 30;

}  // namespace

Sequential::Sequential(const Problem& problem, const std::vector<double>& logits, Tilt tilt,
                       const std::vector<Temperature>& temperatures,
                       const std::vector<Variable>& order, bool bold, std::uint64_t seed)
    : tilt_(std::move(tilt)),
      assignment_(problem),
      completion_(problem, tilt_, assignment_),
      features_(problem, tilt_, assignment_),
      mixture_(temperatures, bold ? 1 : 0.2),
      trouble_(problem.variable_count()),
      review_after_(bold ? kFirstReview : UINT64_MAX),
      random_(seed),
      refuted_(!assignment_.propagate_root()) {
  for (const Variable variable : order) {
    if (!problem.hidden[variable]) shown_.push_back(variable);
  }
  for (Variable variable = 0; variable < problem.variable_count(); ++variable) {
    for (const double logit : {logits[variable], -logits[variable]}) {
      ln_weights_.push_back(ln_sigmoid(logit));
    }
  }
}

Tally Sequential::draw(std::uint64_t steps, Allowance& allowance) {
  Tally tally;
  const std::uint64_t started = allowance.spent();
  do {
    draw_one(tally, allowance);
    if (++draws_ == review_after_) review_order();
    tally.steps = allowance.spent() - started;
  } while (tally.steps < steps);
  return tally;
}

void Sequential::review_order() {
  if (2 * dead_ends_ > draws_) {
    std::stable_sort(shown_.begin(), shown_.end(),
                     [&](Variable a, Variable b) { return trouble_[a] > trouble_[b]; });
  }
  for (double& trouble : trouble_) trouble *= 0.7;
  draws_ = dead_ends_ = 0;
  review_after_ += review_after_ / 4;
}

void Sequential::draw_one(Tally& tally, Allowance& allowance) {
  allowance.spend(50 + shown_.size() / 2);
  refuted_ = refuted_ || !assignment_.catch_up();
  if (refuted_) return tally.add(kLnZero);
  const LevelGuard guard(assignment_);
  assignment_.open_level();
  features_.restart();
  mixture_.begin_draw(random_);
  double progress = 0;
  Solver::Verdict verdict = Solver::kSatisfiable;
  for (const Variable variable : shown_) {
    if (assignment_.is_free(variable)) {
      if (!step(variable)) {
        verdict = Solver::kUnsatisfiable;
        ++dead_ends_;
        for (const Variable involved : assignment_.involved()) ++trouble_[involved];
        break;
      }
      allowance.spend(12 + assignment_.new_steps() + features_.new_steps());
    }
    ++progress;
  }
  if (verdict == Solver::kSatisfiable) verdict = completion_.decide(allowance);
  double ln_weight = verdict == Solver::kUnsatisfiable ? kLnZero : 0;
  for (const Variable variable : shown_) {
    ln_weight += ln_weights_[literal_of(variable, assignment_.is_true(2 * variable))];
  }
  ln_weight -= mixture_.end_draw(ln_weight, progress);
  if (verdict == Solver::kUnknown) tally.ln_undecided = ln_add(tally.ln_undecided, ln_weight);
  tally.add(verdict == Solver::kSatisfiable ? ln_weight : kLnZero);
  allowance.spend(mixture_.new_steps());
}

// Tries both values. Only if neither fails is there a choice. Returns false at a dead end.
bool Sequential::step(Variable variable) {
  Features features{1, 0, 0, 0};
  const Literal likely = literal_of(variable, tilt_.logits[variable] > 0);
  if (!probe(negate(likely))) return probe(likely);
  const double if_unlikely = features_.of_implied();
  assignment_.backtrack();
  features[2] = features_.of_clauses(variable);
  features[3] = features_.of_sums(variable);
  if (!probe(likely)) return probe(negate(likely));
  const double gain = std::clamp(features_.of_implied() - if_unlikely, -kStrongest, kStrongest);
  features[1] = likely & 1 ? -gain : gain;
  const bool value = mixture_.decide(variable, features, random_);
  if (literal_of(variable, value) == likely) return true;
  assignment_.backtrack();
  return probe(negate(likely));
}

// A conflict is taken back, and teaches later draws a clause.
bool Sequential::probe(Literal literal) {
  if (assignment_.decide(literal)) return true;
  assignment_.learn();
  assignment_.backtrack();
  return false;
}

}  // namespace pbcount::estimators
