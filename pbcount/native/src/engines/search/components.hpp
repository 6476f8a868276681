// Component analysis for the search: splits what is left of a problem under an assignment into
// components that share no variable, and writes each component's cache key.
//
// A row is open while the assignment has not yet satisfied it. A split finds the parent component's
// open rows, drops subsumed clauses, joins the free variables of each row by union-find, and
// gathers each resulting set into a component. Components live on stacks that follow the recursion.
//
// Invariant: components with equal keys have equal counts. As in sharpSAT (Thurley, 2006), a key
// lists the component's variables and the identifiers of its open rows. Ours also holds the degree
// that each row other than a clause still needs. And a clause that has shrunk to a few literals is
// written as those literals, not as its identifier. So (x or a or b) under x = false and (y or a or
// b) under y = false give the same key.
#pragma once

#include <string_view>
#include <vector>

#include "containers/buffer.hpp"
#include "propagation/propagator.hpp"

namespace pbcount::search {

// A component, as positions in the finder's stacks. From `start` on, `members_` holds its variables
// and then its rows, both in ascending order.
struct Component {
  std::size_t start = 0, key_start = 0;
  std::uint32_t variables = 0;
  std::uint32_t rows = 0;  // Open rows, without subsumed clauses or those in `later_partners_`.
  std::uint32_t key_bytes = 0;
};

// The identifiers that cache keys use for variables and rows. Searches that share a cache may use
// the same identifier only for things that are the same.
struct Names {
  std::vector<std::int64_t> variables, rows;
  // Whether keys leave out clauses that have lost no literal. Within one problem, the component's
  // variables imply those clauses. That does not hold if different problems share the cache.
  bool omit_whole_clauses = false;
};

class ComponentFinder {
 public:
  // Frees the components that were made during its life.
  class Frame {
   public:
    explicit Frame(ComponentFinder& finder)
        : finder_(finder),
          first_(finder.components_.size()),
          members_(finder.members_.size()),
          key_bytes_(finder.keys_.size()) {}
    Frame(const Frame&) = delete;
    ~Frame() {
      finder_.components_.resize(first_);
      finder_.members_.resize(members_);
      finder_.keys_.resize(key_bytes_);
    }
    // These pointers are valid until the next split.
    Component* begin() const { return finder_.components_.data() + first_; }
    Component* end() const { return finder_.components_.data() + finder_.components_.size(); }

   private:
    ComponentFinder& finder_;
    std::size_t first_, members_, key_bytes_;
  };

  ComponentFinder(const Problem& problem, const Propagator& assignment, Names names);

  const Component& whole() const { return whole_; }
  // Adds the components within `parent` to the newest frame.
  void split(const Component& parent);
  // The free variables that the last split found in no open row.
  const std::vector<Variable>& unconstrained() const { return unconstrained_; }

  const Variable* variables(const Component& component) const {
    return members_.data() + component.start;
  }
  std::string_view key(const Component& component) const {
    return {keys_.data() + component.key_start, component.key_bytes};
  }
  // How many open rows held the variable in the latest split that included it.
  std::uint32_t frequency(Variable variable) const { return nodes_[variable].frequency; }

  std::size_t bytes() const { return members_.bytes() + keys_.bytes(); }
  // The work done since the last call, which the search reports to its cancellation check.
  std::uint64_t new_steps() { return std::exchange(steps_, 0); }

 private:
  static constexpr std::uint32_t kNone = UINT32_MAX;

  struct Node {
    Variable parent;  // In a union-find forest. A tree's root is its least variable.
    std::uint32_t frequency, component;
  };
  // A row that the split in progress has found open.
  struct Open {
    std::uint32_t row;
    std::uint32_t start, end;  // Of a clause's free literals, in `remainders_`.
    Variable member;           // One of its free variables once linked, or kNone if it is subsumed.
    std::uint64_t signature;   // A hashed bit for each free literal, to rule out subsets quickly.
  };

  bool is_clause(std::uint32_t row) const { return starts_[row] != starts_[row + 1]; }
  Variable root(Variable variable);
  Variable unite(Variable root_so_far, Variable variable);
  void find_open_rows(const Component& parent);
  void drop_subsumed();
  void link(const Component& parent);
  void gather(const Component& parent);
  void write_key(Component& component, const std::uint32_t* open);

  const Problem& problem_;
  const Propagator& assignment_;
  Names names_;
  std::vector<std::uint32_t> starts_;  // By row, in `literals_`. Empty unless it is a clause.
  std::vector<Literal> literals_;      // Ascending within a clause.
  std::vector<std::vector<std::uint32_t>> clauses_with_;  // By literal.
  // By variable: the higher variables that it shares a binary clause with. With omit_whole_clauses,
  // binary clauses are kept only here.
  std::vector<std::vector<Variable>> later_partners_;
  bool has_sums_ = false;  // Whether any row is not a clause.

  Component whole_;
  Buffer<Component> components_;
  Buffer<std::uint32_t> members_;
  Buffer<char> keys_;

  // The state of the latest split.
  std::vector<Node> nodes_;
  std::vector<Open> open_;
  std::vector<std::uint32_t> place_;  // By row: its index in `open_`, if that entry agrees.
  std::vector<Literal> remainders_;
  // Indices in `open_`: of the clauses that lost a literal at this decision level, and of the rows
  // of each new component.
  std::vector<std::uint32_t> just_shortened_, by_component_;
  // The clauses that the current key writes as literals: a sort key, and an index in `open_`.
  std::vector<std::pair<std::uint64_t, std::uint32_t>> spelt_;
  std::vector<Variable> unconstrained_;
  std::uint64_t steps_ = 0;
};

}  // namespace pbcount::search
