// The Apply algorithm (Bryant, 1986) on algebraic decision diagrams (ADDs), with exact integers.
//
// It combines two diagrams pointwise. It splits both on the topmost variable of either, recurses on
// the two pairs of cofactors, and memoises the result for each pair of nodes. So the work is at
// most the product of the two sizes. All operators are commutative, so the pairs are unordered.
#pragma once

#include "engines/add/memo.hpp"

namespace pbcount::add {

enum class Operator { kPlus, kTimes, kOr };

// One Apply can serve many calls, which then share its memo. It keeps their operands alive, since
// the memo's keys are node addresses, which must not be reused.
class Apply {
 public:
  Apply(Manager& manager, Operator op) : manager_(manager), operator_(op), memo_(manager, 2) {}

  Diagram operator()(const Diagram& a, const Diagram& b) {
    if (!a.node()->is_leaf() || !b.node()->is_leaf()) {
      operands_.push_back(a);
      operands_.push_back(b);
    }
    return recur(a.node(), b.node());
  }

 private:
  Diagram recur(Node* a, Node* b) {
    Node* neutral = operator_ == Operator::kTimes ? manager_.one() : manager_.zero();
    if (a == neutral) return manager_.hold(b);
    if (b == neutral) return manager_.hold(a);
    if (operator_ != Operator::kPlus) {
      Node* absorbing = operator_ == Operator::kTimes ? manager_.zero() : manager_.one();
      if (a == absorbing || b == absorbing) return manager_.hold(absorbing);
    }
    if (a->is_leaf() && b->is_leaf()) {
      // kOr is for 0-1 diagrams, whose leaves are all dealt with above.
      const Integer &x = manager_.value(a), &y = manager_.value(b);
      return manager_.constant(operator_ == Operator::kTimes ? x * y : x + y);
    }
    const WordSet::Word key[] = {std::min(word_of(a), word_of(b)),
                                 std::max(word_of(a), word_of(b))};
    return memo_.get(key, [&] {
      const std::uint32_t level = std::min(a->level, b->level);
      const Diagram high = recur(cofactor(a, level, true), cofactor(b, level, true));
      const Diagram low = recur(cofactor(a, level, false), cofactor(b, level, false));
      return manager_.branch(level, high, low);
    });
  }

  Manager& manager_;
  Operator operator_;
  std::vector<Diagram> operands_;
  Memo memo_;
};

}  // namespace pbcount::add
