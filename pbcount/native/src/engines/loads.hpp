// A problem seen as a knapsack: each false literal loads its row, and no row may pass its slack.
#pragma once

#include <vector>

#include "base/allowance.hpp"
#include "base/problem.hpp"

namespace pbcount {

// An equality is two rows. Invariant: every row can fail, and no cost exceeds its capacity + 1.
class Loads {
 public:
  // Throws Declined for a problem with more than `max_rows` rows.
  Loads(const Problem& problem, std::size_t max_rows, Allowance& allowance);

  const Problem& problem() const { return problem_; }
  std::size_t rows() const { return capacity_.size(); }
  std::size_t variables() const { return problem_.variable_count(); }
  std::size_t bytes() const { return costs_.size() * sizeof(std::int64_t); }
  bool is_overloaded() const { return overloaded_; }  // Some row fails even with no load.
  const std::vector<std::int64_t>& capacity() const { return capacity_; }
  const std::vector<std::int64_t>& total() const { return total_; }

  // What each row takes on when the literal is true. In each row, one of a variable's two is 0.
  const std::int64_t* cost(Literal literal) const { return costs_.data() + literal * rows(); }
  std::int64_t span(Variable variable, std::size_t row) const {
    return cost(2 * variable)[row] + cost(2 * variable + 1)[row];
  }
  const Integer& weight(Literal literal) const { return problem_.weights[literal]; }
  Integer weight_sum(Variable variable) const {
    return is_hidden(variable) ? 1 : weight(2 * variable) + weight(2 * variable + 1);
  }
  bool is_hidden(Variable variable) const { return problem_.hidden[variable]; }
  bool is_projected() const { return problem_.is_projected(); }

 private:
  const Problem& problem_;
  std::vector<std::int64_t> capacity_, total_, costs_;
  bool overloaded_ = false;
};

// Prices for the rows, under which a random assignment just meets them on average.
//
// They minimise the Chernoff bound on the count. So the row that they imply is the one that cuts
// away the most assignments.
std::vector<double> find_prices(const Loads& loads, Allowance& allowance);

}  // namespace pbcount
