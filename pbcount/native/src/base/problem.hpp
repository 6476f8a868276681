// The native form of pbcount.model.problem.Problem: variables from 0, and sums that fit a machine
// word.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "numbers/integer.hpp"

namespace pbcount {

using Variable = std::uint32_t;
using Literal = std::uint32_t;  // Twice the variable, plus one if it is negated.

inline Variable variable_of(Literal literal) { return literal >> 1; }
inline Literal negate(Literal literal) { return literal ^ 1; }
inline Literal literal_of(Variable variable, bool value) { return 2 * variable + !value; }

constexpr std::int64_t kSumLimit = std::int64_t{1} << 61;

struct Term {
  Literal literal;
  std::int64_t coefficient;
};

// Invariant: the coefficients are positive and descending, and no variable occurs twice.
// The total and the degree are below kSumLimit in size.
struct Row {
  std::vector<Term> terms;
  std::int64_t degree = 0;
  std::int64_t total = 0;
  bool equality = false;

  std::int64_t slack() const { return total - degree; }
  bool is_clause() const {
    return !equality && degree > 0 && !terms.empty() && terms.back().coefficient >= degree;
  }
};

struct Problem {
  std::vector<std::int64_t> names;  // Each variable's number in Python.
  std::vector<Row> rows;
  std::vector<Integer> weights;  // By literal.
  std::vector<bool> hidden;      // By variable.

  std::size_t variable_count() const { return names.size(); }
  std::int64_t name_of(Literal literal) const {
    return literal & 1 ? -names[variable_of(literal)] : names[variable_of(literal)];
  }
  bool is_weighted() const {
    return std::any_of(weights.begin(), weights.end(), [](auto& w) { return !w.is_one(); });
  }
  bool has_negative_weight() const {
    return std::any_of(weights.begin(), weights.end(), [](auto& w) { return w.is_negative(); });
  }
  bool is_projected() const { return std::count(hidden.begin(), hidden.end(), true) > 0; }
};

}  // namespace pbcount
