// Splits what is left of a problem under an assignment into independent components.
#pragma once

#include <string_view>
#include <vector>

#include "containers/buffer.hpp"
#include "propagation/propagator.hpp"

namespace pbcount::search {

// Places in the finder's stacks. Its variables are followed by its rows, and both are ascending.
struct Component {
  std::size_t start = 0, key_start = 0;
  std::uint32_t variables = 0;
  std::uint32_t rows = 0;  // Those that may still fail, but for subsumed and binary clauses.
  std::uint32_t key_bytes = 0;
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
    // These last until the next split.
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
  // How many rows of its newest component hold the variable.
  std::uint32_t frequency(Variable variable) const { return nodes_[variable].frequency; }

  std::size_t bytes() const { return members_.bytes() + keys_.bytes(); }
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
    Variable member;           // One of its free variables, or kNone if it is subsumed.
    std::uint64_t signature;   // A bit for each free literal.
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
  std::vector<std::vector<Variable>> later_partners_;     // In binary clauses.
  bool has_sums_ = false;

  Component whole_;
  Buffer<Component> components_;
  Buffer<std::uint32_t> members_;
  Buffer<char> keys_;

  std::vector<Node> nodes_;
  std::vector<Open> open_;
  std::vector<std::uint32_t> place_;  // By row, in `open_`. It is stale unless that entry agrees.
  std::vector<Literal> remainders_;
  std::vector<std::uint32_t> just_shortened_, by_component_;
  std::vector<std::pair<std::uint64_t, std::uint32_t>> spelt_;
  std::vector<Variable> unconstrained_;
  std::uint64_t steps_ = 0;
};

}  // namespace pbcount::search
