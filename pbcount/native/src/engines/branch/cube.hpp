// A leaf of branch and bound (see branch.hpp): some literals are fixed, and every assignment of the
// free variables gives a model. Its weight, marginals and samples therefore have closed forms.
#pragma once

#include "engines/backward_pass.hpp"
#include "engines/loads.hpp"

namespace pbcount::branch {

inline void multiply(Integer& product, const Integer& factor, Allowance& allowance) {
  if (factor.is_one()) return;
  allowance.spend(product.size() * factor.size());
  product *= factor;
}

class Cube {
 public:
  Cube(const Loads& loads, const std::vector<Literal>& fixed, const std::vector<Variable>& free)
      : loads_(loads), fixed_(fixed), free_(free) {}

  Integer weight(Allowance& allowance) const {
    Integer product = fixed_weight(allowance);
    for (const Variable variable : free_) multiply(product, loads_.weight_sum(variable), allowance);
    return product;
  }

  // Adds to each variable's marginal the weight of this cube's models in which it is true. That
  // uses prefix and suffix products rather than division, since a variable's two weights may add up
  // to 0.
  void add_marginals(BackwardPass& backward, Allowance& allowance) const {
    std::vector<Integer> before{fixed_weight(allowance)};
    for (const Variable variable : free_) {
      before.push_back(before.back());
      multiply(before.back(), loads_.weight_sum(variable), allowance);
    }
    allowance.spend((fixed_.size() + free_.size()) * (2 + before.back().size()));
    for (const Literal literal : fixed_) {
      if (!(literal & 1)) backward.marginals[variable_of(literal)] += before.back();
    }
    Integer after = 1;
    for (std::size_t i = free_.size(); i-- > 0;) {
      multiply(before[i], after * loads_.weight(2 * free_[i]), allowance);
      backward.marginals[free_[i]] += before[i];
      multiply(after, loads_.weight_sum(free_[i]), allowance);
    }
  }

  // Draws one of the cube's models in proportion to its weight. The free variables are independent.
  void draw(std::size_t sample, BackwardPass& backward, Allowance& allowance) const {
    allowance.spend(fixed_.size() + 20 * free_.size());
    for (const Literal literal : fixed_) backward.draw(literal, sample);
    for (const Variable variable : free_) {
      const bool value =
          backward.random.chance(loads_.weight(2 * variable), loads_.weight_sum(variable));
      backward.drawn.set(variable, sample, value);
    }
  }

 private:
  Integer fixed_weight(Allowance& allowance) const {
    Integer product = 1;
    for (const Literal literal : fixed_) multiply(product, loads_.weight(literal), allowance);
    return product;
  }

  const Loads& loads_;
  const std::vector<Literal>& fixed_;
  const std::vector<Variable>& free_;
};

}  // namespace pbcount::branch
