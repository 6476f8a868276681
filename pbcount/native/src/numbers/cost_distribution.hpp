// The weight of some models, by their cost.
#pragma once

#include <algorithm>
#include <vector>

#include "base/allowance.hpp"
#include "numbers/integer.hpp"

namespace pbcount {

// Ascending by cost. A cost that some model has is there even if the weights cancel.
using CostDistribution = std::vector<std::pair<std::int64_t, Integer>>;

// Sums and products of distributions, of which only the `most_costs` lowest costs are kept.
class CostAlgebra {
 public:
  CostAlgebra(std::size_t most_costs, Allowance& allowance)
      : most_costs_(most_costs), allowance_(allowance) {}

  // a + b * weight, with b's costs raised by `shift`.
  CostDistribution add(const CostDistribution& a, const CostDistribution& b, std::int64_t shift = 0,
                       const Integer& weight = 1) const {
    CostDistribution sum;
    sum.reserve(std::min(most_costs_, std::max(a.size(), b.size())));
    auto x = a.begin(), y = b.begin();
    while ((x != a.end() || y != b.end()) && sum.size() < most_costs_) {
      if (y == b.end() || (x != a.end() && x->first < y->first + shift)) {
        sum.push_back(*x++);
      } else {
        sum.emplace_back(y->first + shift, y->second);
        sum.back().second *= weight;
        if (x != a.end() && x->first == y->first + shift) sum.back().second += x++->second;
        ++y;
      }
      allowance_.spend(10 + sum.back().second.size() * (1 + weight.size()));
    }
    return sum;
  }

  CostDistribution multiply(const CostDistribution& a, const CostDistribution& b) const {
    if (a.size() > b.size()) return multiply(b, a);
    if (a.empty()) return {};
    const std::int64_t least = a[0].first + b[0].first;
    const std::size_t range = a.back().first + b.back().first - least;
    if (a.size() < 4 || range > 8 * (a.size() + b.size())) return multiply(a.data(), a.size(), b);
    std::vector<Integer> weights(range + 1);
    std::vector<bool> occurs(range + 1);
    for (const auto& [one, factor] : a) {
      for (const auto& [other, weight] : b) {
        allowance_.spend(10 + factor.size() * weight.size());
        weights[one + other - least] += factor * weight;
        occurs[one + other - least] = true;
      }
    }
    CostDistribution product;
    for (std::size_t i = 0; i <= range && product.size() < most_costs_; ++i) {
      if (occurs[i]) product.emplace_back(least + i, std::move(weights[i]));
    }
    return product;
  }

  static std::size_t bytes(const CostDistribution& cost_distribution) {
    if (cost_distribution.empty()) return 0;
    return 16 + cost_distribution.capacity() *
                    (sizeof cost_distribution[0] +
                     cost_distribution[cost_distribution.size() / 2].second.heap_bytes());
  }

 private:
  CostDistribution multiply(const CostDistribution::value_type* terms, std::size_t count,
                            const CostDistribution& b) const {
    if (count == 1) return add({}, b, terms->first, terms->second);
    const std::size_t half = count / 2;
    return add(multiply(terms, half, b), multiply(terms + half, count - half, b));
  }

  std::size_t most_costs_;
  Allowance& allowance_;
};

}  // namespace pbcount
