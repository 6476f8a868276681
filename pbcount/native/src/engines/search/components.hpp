// Splits what is left of a problem under an assignment into independent components.
#pragma once

#include <string>
#include <vector>

#include "propagation/propagator.hpp"

namespace pbcount::search {

// Both lists are ascending.
struct Component {
  std::vector<Variable> variables;
  std::vector<std::uint32_t> rows;  // Those that may still fail.
  std::string key;
};

// What cache keys call the variables and rows. Searches that share a cache must give one name only
// to things that are the same.
struct Names {
  std::vector<std::int64_t> variables, rows;
  // Within one problem, a clause that has lost no literal follows from the component's variables.
  bool omit_whole_clauses = false;
};

class ComponentFinder {
 public:
  ComponentFinder(const Problem& problem, const Propagator& assignment, Names names);

  // The components within `parent`. Variables that are in no open row go to `unconstrained`.
  std::vector<Component> split(const Component& parent, std::vector<Variable>& unconstrained);

  // How many of the component's rows hold each variable.
  const std::vector<double>& occurrences(const Component& component);

  std::uint64_t steps() const { return steps_; }

 private:
  static constexpr Variable kNone = UINT32_MAX;

  struct RowView {
    std::uint32_t start, end;  // In `literals_`. Empty unless the row is a clause.
    Variable member;           // One of its free variables, or kNone if the row is closed.
    bool whole;
  };

  bool is_open(std::uint32_t row) const;
  Variable root(Variable variable);
  void attach(RowView& row, Variable variable);
  void link_clause(RowView& clause);
  void write_key(Component& component);

  const Problem& problem_;
  const Propagator& assignment_;
  Names names_;
  std::vector<RowView> rows_;
  std::vector<Literal> literals_;
  std::vector<Variable> parent_;  // A union-find forest. kNone marks a variable in no open row.
  std::vector<std::uint32_t> component_of_;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> sizes_;
  std::vector<double> occurrences_;
  std::vector<char> key_;
  std::uint64_t steps_ = 0;
};

}  // namespace pbcount::search
