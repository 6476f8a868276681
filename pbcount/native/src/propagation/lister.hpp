// Lists the assignments of the shown variables that extend to a model, each once.
#pragma once

#include "containers/columns.hpp"
#include "propagation/solver.hpp"

namespace pbcount {

// It walks a decision tree depth first, so its memory does not grow with what it has listed. Where
// propagation alone does not lead to a model, a SAT call finds one or rules the subtree out.
class Lister {
 public:
  struct Decision {
    Literal literal;
    bool is_second;  // The other value is done.
  };

  explicit Lister(const Problem& problem);
  Lister(const Lister&) = delete;

  const Problem& problem() const { return problem_; }
  bool is_done() const { return is_done_; }
  // All that lies below these decisions is still to come.
  const std::vector<Decision>& path() const { return path_; }

  // Goes on until it has `most` models, or has taken so many steps. Gives how many it has.
  std::size_t list(Columns& models, std::size_t most, std::uint64_t steps, Allowance& allowance);

 private:
  std::size_t next_place() const {
    return path_.empty() ? 0 : place_[variable_of(path_.back().literal)] + 1;
  }
  void go_back_to(std::size_t decisions);
  bool dive();
  void advance();

  const Problem& problem_;
  Propagator assignment_;
  Solver solver_;
  std::vector<Variable> order_;  // The shown variables come first.
  std::vector<std::size_t> place_;
  std::size_t shown_;
  std::vector<Decision> path_;
  bool is_done_;
};

}  // namespace pbcount
