// The fused multiplication and summation of ADDs that eliminate.hpp describes.
#include "engines/add/eliminate.hpp"

#include <algorithm>
#include <cassert>
#include <map>

#include "engines/add/apply.hpp"

namespace pbcount::add {
namespace {

// Factors are multiplied in pairs until at most this many are left. A larger value builds fewer
// intermediate products, but makes memo keys longer and less likely to repeat.
constexpr std::size_t kMostFusedFactors = 24;
// While more than two factors are left, one with at most this many nodes is multiplied into
// another. A larger value merges more equivalent tuples, but risks larger intermediate products.
constexpr std::size_t kSmallDiagram = 64;
// A factor's nodes are counted only up to this number. A larger value ranks big factors correctly,
// but spends longer traversing them.
constexpr std::size_t kMostNodesCounted = 1 << 14;

// Descends through all factors at once. A branch ends as soon as any factor is zero, so a tight row
// prunes the others. A product built in pairs could grow large before that row is multiplied in.
class FusedProduct {
 public:
  FusedProduct(Manager& manager, std::size_t factors, std::vector<Eliminated> variables,
               bool existential)
      : manager_(manager),
        width_(factors),
        variables_(std::move(variables)),
        existential_(existential),
        sum_(manager, existential ? Operator::kOr : Operator::kPlus),
        times_(manager, Operator::kTimes),
        memo_(manager, factors) {
    std::sort(variables_.begin(), variables_.end(),
              [](const Eliminated& a, const Eliminated& b) { return a.level < b.level; });
  }

  Diagram run(const std::vector<Diagram>& factors) {
    for (const Diagram& factor : factors) tuples_.push_back(word_of(factor.node()));
    return from(0, 0);
  }

 private:
  Node* node(std::size_t position) const { return reinterpret_cast<Node*>(tuples_[position]); }

  // The product of the tuple at `start` in `tuples_`, summed over the variables from `next` on. The
  // memo holds the sum over those at or below the tuple's top level, which depends on the tuple
  // alone. The variables above that level are accounted for afterwards.
  Diagram from(std::size_t start, std::size_t next) {
    std::uint32_t top = UINT32_MAX;
    for (std::size_t i = start; i < start + width_; ++i) {
      if (node(i) == manager_.zero()) return manager_.hold(manager_.zero());
      top = std::min(top, node(i)->level);
    }
    std::size_t first = next;
    while (first < variables_.size() && variables_[first].level < top) ++first;
    Diagram result = memo_.get(&tuples_[start], [&] { return expand(start, top, first); });
    return first == next || existential_ ? result : weigh_skipped(result, next, first);
  }

  Diagram expand(std::size_t start, std::uint32_t top, std::size_t next) {
    if (top == manager_.one()->level) return multiply_leaves(start);
    const bool summed = next < variables_.size() && variables_[next].level == top;
    const Diagram high = branch(start, top, true, next + summed);
    if (summed && existential_ && high.node() == manager_.one()) return high;
    const Diagram low = branch(start, top, false, next + summed);
    if (!summed) return manager_.branch(top, high, low);
    return sum_(scale(high, variables_[next].if_true), scale(low, variables_[next].if_false));
  }

  Diagram branch(std::size_t start, std::uint32_t level, bool value, std::size_t next) {
    tuples_.resize(start + 2 * width_);
    for (std::size_t i = start; i < start + width_; ++i) {
      tuples_[i + width_] = word_of(cofactor(node(i), level, value));
    }
    return from(start + width_, next);
  }

  [[gnu::noinline]] Diagram multiply_leaves(std::size_t start) {
    Integer product = 1;
    for (std::size_t i = start; i < start + width_; ++i) {
      assert(node(i)->is_leaf());
      product *= manager_.value(node(i));
    }
    return manager_.constant(std::move(product));
  }

  // An eliminated variable that no factor tests on this path still multiplies the result by the sum
  // of its two weights.
  [[gnu::noinline]] Diagram weigh_skipped(const Diagram& result, std::size_t from, std::size_t to) {
    if (result.node() == manager_.zero()) return result;
    const auto [entry, is_new] = skipped_weights_.try_emplace({from, to}, 1);
    for (std::size_t i = from; is_new && i < to; ++i) {
      entry->second *= variables_[i].if_true + variables_[i].if_false;
    }
    manager_.allowance().spend(to - from);
    return scale(result, entry->second);
  }

  Diagram scale(const Diagram& diagram, const Integer& factor) {
    return factor.is_one() ? diagram : times_(manager_.constant(factor), diagram);
  }

  Manager& manager_;
  std::size_t width_;
  std::vector<Eliminated> variables_;
  bool existential_;
  Apply sum_, times_;
  Memo memo_;
  std::vector<WordSet::Word> tuples_;  // A stack, with `width_` nodes for each open call.
  std::map<std::pair<std::size_t, std::size_t>, Integer> skipped_weights_;
};

// Multiplies small factors in pairs, smallest first. Their product is a reduced diagram, in which
// equivalent tuples of nodes are one node, whereas FusedProduct would visit each tuple separately.
std::vector<Diagram> multiply_small_factors(Manager& manager, std::vector<Diagram> factors) {
  if (factors.size() <= 2) return factors;
  std::multimap<std::size_t, Diagram> by_size;
  const auto add = [&](Diagram factor) {
    const std::size_t size = manager.size(factor.node(), kMostNodesCounted);
    by_size.emplace(size, std::move(factor));
  };
  for (Diagram& factor : factors) add(std::move(factor));
  while (by_size.size() > kMostFusedFactors ||
         (by_size.size() > 2 && by_size.begin()->first <= kSmallDiagram)) {
    const Diagram a = std::move(by_size.extract(by_size.begin()).mapped());
    const Diagram b = std::move(by_size.extract(by_size.begin()).mapped());
    add(Apply(manager, Operator::kTimes)(a, b));
  }
  factors.clear();
  for (auto& [size, factor] : by_size) factors.push_back(std::move(factor));
  return factors;
}

}  // namespace

Diagram eliminate(Manager& manager, std::vector<Diagram> factors, std::vector<Eliminated> variables,
                  bool existential) {
  if (factors.empty()) factors.push_back(manager.hold(manager.one()));
  factors = multiply_small_factors(manager, std::move(factors));
  return FusedProduct(manager, factors.size(), std::move(variables), existential).run(factors);
}

}  // namespace pbcount::add
