// The trace of a search, as a circuit in decomposable negation normal form (Huang and Darwiche,
// 2007). It has the shown variables alone, and each model is one tree in it.
#pragma once

#include "engines/backward_pass.hpp"
#include "numbers/cost_distribution.hpp"

namespace pbcount::search {

class Circuit {
 public:
  using Node = std::uint32_t;  // A node comes after its children.
  static constexpr Node kFalse = 0, kTrue = 1;

  explicit Circuit(const Problem& problem);

  // These literals are true, and these variables may have either value.
  Node cube(const Literal* begin, const Literal* end, const std::vector<Variable>& free);
  Node both(Node a, Node b);    // They share no variable.
  Node either(Node a, Node b);  // They share no model.

  std::size_t bytes() const { return gates_.bytes() + members_.bytes(); }

  // Gives the count. If `digits` is not 1, the weights are polynomials that are packed into
  // `max_limbs`, and the samples are drawn from the digits from `least_digit` on.
  struct Packing {
    std::size_t max_limbs = SIZE_MAX, digits = 1, least_digit = 0;
  };
  Integer trace(Node root, Packing packing, BackwardPass& backward, Allowance& allowance) const;

  // `costs` has what each variable costs if it is true. Only the lowest `most_costs` are found.
  CostDistribution cost_distribution(Node root, const std::vector<std::int64_t>& costs,
                                     std::size_t most_costs, Allowance& allowance) const;

 private:
  friend class Evaluation;

  // A cube's members are from `a` to `b`. A free one among them weighs 1 either way, and has this
  // bit beside its true literal. False literals that weigh 1 are left out.
  static constexpr Literal kFree = 1u << 31;
  struct Gate {
    enum Kind : std::uint32_t { kCube, kBoth, kEither } kind;
    std::uint32_t a, b;
  };

  Node add(Gate gate);
  // How many gates that the root reaches use each node.
  std::vector<std::uint32_t> uses(Node root, Allowance& allowance) const;

  const Problem& problem_;
  Buffer<Gate> gates_;
  Buffer<Literal> members_;
  std::vector<std::uint8_t> is_kept_;  // By literal.
  std::vector<Node> choices_;          // By variable: its two values, if it has weights.
};

}  // namespace pbcount::search
