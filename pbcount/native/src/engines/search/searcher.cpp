#include "engines/search/searcher.hpp"

#include <numeric>

#include "base/deep_stack.hpp"

namespace pbcount::search {
namespace {

// A learnt clause follows from the whole problem, not from one component. If a sibling component
// has no model, the clause may cut models from this one, and its count comes out too low (Sang et
// al., "Combining Component Caching and Clause Learning", 2004). So until all siblings are known
// to have models, what they stored is on probation.
class Probation {
 public:
  Probation(Cache& cache, const Propagator& assignment)
      : cache_(cache),
        assignment_(assignment),
        mark_(cache.mark()),
        uses_(assignment.learnt_clause_uses()) {}
  Probation(const Probation&) = delete;
  ~Probation() {
    if (!passed_ && used_learnt_clauses()) cache_.forget_since(mark_);
  }
  bool used_learnt_clauses() const { return assignment_.learnt_clause_uses() != uses_; }
  void pass() { passed_ = true; }

 private:
  Cache& cache_;
  const Propagator& assignment_;
  std::uint64_t mark_, uses_;
  bool passed_ = false;
};

struct Level {
  Propagator& assignment;
  ~Level() { assignment.backtrack(); }
};

}  // namespace

Searcher::Searcher(const Problem& problem, Cache& cache, Names names, std::size_t max_limbs)
    : problem_(problem),
      cache_(cache),
      assignment_(problem_),
      finder_(problem_, assignment_, std::move(names)),
      max_limbs_(max_limbs),
      weighted_(problem_.is_weighted()),
      consistent_(assignment_.propagate_root()),
      saved_values_(problem_.variable_count()) {}

Integer Searcher::count(std::vector<double> priority, Allowance allowance) {
  if (!consistent_) return 0;
  priority_ = std::move(priority);
  priority_.resize(problem_.variable_count());
  allowance_ = &allowance;
  Component whole;
  whole.variables.resize(problem_.variable_count());
  whole.rows.resize(problem_.rows.size());
  std::iota(whole.variables.begin(), whole.variables.end(), 0);
  std::iota(whole.rows.begin(), whole.rows.end(), 0);
  Integer result;
  with_deep_stack(whole.variables.size(), [&] { result = count_remainder(whole, 0); });
  return result;
}

// Shown variables are decided first. Once a component has none, one model settles it.
Integer Searcher::count_component(const Component& component) {
  const Variable variable = choose(component);
  const Literal first = literal_of(variable, saved_values_[variable]);
  Integer count = count_branch(component, first);
  if (count.is_zero()) saved_values_[variable].flip();
  if (count.is_zero() || !problem_.hidden[variable]) {
    count += count_branch(component, negate(first));
  }
  cache_.store(component.key, count, allowance_->memory_bytes());
  return count;
}

Integer Searcher::count_branch(const Component& component, Literal decision) {
  const std::uint64_t steps = assignment_.steps() + finder_.steps();
  allowance_->spend(100 + steps - std::exchange(steps_spent_, steps));
  const std::size_t trail_start = assignment_.trail().size();
  const Variable* variables = component.variables.data();
  assignment_.set_scope(variables, variables + component.variables.size());
  const Level level{assignment_};
  if (assignment_.decide(decision)) return count_remainder(component, trail_start);
  assignment_.learn();
  return 0;
}

Integer Searcher::count_remainder(const Component& parent, std::size_t trail_start) {
  std::vector<Variable> unconstrained;
  std::vector<Component> components = finder_.split(parent, unconstrained);
  Integer product = weigh(trail_start, unconstrained);
  std::vector<const Component*> unknown;
  for (const Component& component : components) {
    if (const Integer* count = cache_.find(component.key)) {
      multiply(product, *count);
    } else {
      unknown.push_back(&component);
    }
  }
  std::sort(unknown.begin(), unknown.end(), [](const Component* a, const Component* b) {
    return std::pair(a->variables.size(), a) < std::pair(b->variables.size(), b);
  });
  if (unknown.empty() || product.is_zero()) return product;
  Probation probation(cache_, assignment_);
  for (std::size_t i = 0; i + 1 < unknown.size(); ++i) {
    multiply(product, count_component(*unknown[i]));
    if (product.is_zero()) return 0;
  }
  // All siblings of the last and largest component have models, so what it stores is right. If the
  // others owe nothing to learnt clauses, nothing need be taken back, however it ends.
  if (!probation.used_learnt_clauses()) probation.pass();
  const Integer last = count_component(*unknown.back());
  if (!last.is_zero()) probation.pass();
  multiply(product, last);
  return product;
}

Integer Searcher::weigh(std::size_t trail_start, const std::vector<Variable>& unconstrained) const {
  if (!weighted_) {
    const auto is_shown = [&](Variable variable) { return !problem_.hidden[variable]; };
    return Integer::power_of_two(
        std::count_if(unconstrained.begin(), unconstrained.end(), is_shown));
  }
  // Small weights are gathered first, so that the long product is touched less often.
  Integer product = 1, gathered = 1;
  const auto include = [&](const Integer& weight) {
    if (weight.is_one()) return;
    if (gathered.size() + weight.size() > 2) {
      product = Integer::multiply(product, std::exchange(gathered, 1), max_limbs_);
      allowance_->spend(product.size());
    }
    gathered *= weight;
  };
  const std::vector<Integer>& weights = problem_.weights;
  const std::vector<Literal>& trail = assignment_.trail();
  for (std::size_t i = trail_start; i < trail.size(); ++i) include(weights[trail[i]]);
  for (const Variable variable : unconstrained) {
    if (!problem_.hidden[variable]) include(weights[2 * variable] + weights[2 * variable + 1]);
  }
  return Integer::multiply(product, gathered, max_limbs_);
}

void Searcher::multiply(Integer& product, const Integer& factor) {
  allowance_->spend(product.size() * factor.size());
  product = product.is_one() ? factor : Integer::multiply(product, factor, max_limbs_);
}

Variable Searcher::choose(const Component& component) {
  const std::vector<double>& occurrences = finder_.occurrences(component);
  Variable best = component.variables[0];
  std::pair<bool, double> best_score(false, -1e300);
  for (const Variable variable : component.variables) {
    const std::pair score(!problem_.hidden[variable], priority_[variable] + occurrences[variable] +
                                                          assignment_.activity(variable));
    if (score > best_score) {
      best_score = score;
      best = variable;
    }
  }
  return best;
}

}  // namespace pbcount::search
