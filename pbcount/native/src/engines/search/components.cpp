// The four steps of a split, and the encoding of cache keys. components.hpp describes both.
#include "engines/search/components.hpp"

#include <cassert>

namespace pbcount::search {
namespace {

// A shortened clause with at most this many literals left is written into the key as its literals.
// A larger value lets more equal components share a key, but makes keys longer.
constexpr std::size_t kLongestSpelt = 6;
constexpr std::size_t kBytesPerNumber = 10;  // The most that write_number can write.

// A zigzag varint: the sign goes in the lowest bit, and each byte carries seven bits.
void write_number(char*& end, std::int64_t number) {
  std::uint64_t bits = static_cast<std::uint64_t>(number) << 1 ^ (number < 0 ? ~0ull : 0);
  for (; bits >= 128; bits >>= 7) *end++ = static_cast<char>(bits | 128);
  *end++ = static_cast<char>(bits);
}

}  // namespace

ComponentFinder::ComponentFinder(const Problem& problem, const Propagator& assignment, Names names)
    : problem_(problem),
      assignment_(assignment),
      names_(std::move(names)),
      starts_{0},
      clauses_with_(2 * problem.variable_count()),
      later_partners_(problem.variable_count()),
      nodes_(problem.variable_count()),
      place_(problem.rows.size()) {
  whole_.variables = problem.variable_count();
  for (Variable variable = 0; variable < whole_.variables; ++variable) members_.push_back(variable);
  for (std::uint32_t index = 0; index < problem.rows.size(); ++index) {
    const Row& row = problem.rows[index];
    has_sums_ |= !row.is_clause();
    // After propagation, a binary clause is open exactly when both its variables are free.
    if (row.is_clause() && row.terms.size() == 2 && names_.omit_whole_clauses) {
      const Variable a = variable_of(row.terms[0].literal), b = variable_of(row.terms[1].literal);
      later_partners_[std::min(a, b)].push_back(std::max(a, b));
    } else {
      members_.push_back(index);
      ++whole_.rows;
      for (std::size_t i = 0; row.is_clause() && i < row.terms.size(); ++i) {
        literals_.push_back(row.terms[i].literal);
        clauses_with_[row.terms[i].literal].push_back(index);
      }
      std::sort(literals_.begin() + starts_.back(), literals_.end());
    }
    starts_.push_back(literals_.size());
  }
  remainders_.resize(literals_.size() + 1);
}

void ComponentFinder::split(const Component& parent) {
  steps_ += 30 + 6 * (parent.variables + parent.rows);
  find_open_rows(parent);
  drop_subsumed();
  link(parent);
  gather(parent);
}

// Lists the parent's rows that are still open, and the free literals of each clause among them. An
// equality whose sum is reached is closed too, since propagation has assigned all its variables.
void ComponentFinder::find_open_rows(const Component& parent) {
  open_.clear();
  just_shortened_.clear();
  const std::uint32_t* rows = variables(parent) + parent.variables;
  std::uint32_t used = 0;
  for (const std::uint32_t* row = rows; row != rows + parent.rows; ++row) {
    const Literal *literal = literals_.data() + starts_[*row],
                  *last = literals_.data() + starts_[*row + 1];
    // Only clauses have literals here. Any other row is open while its degree is not reached.
    if (literal == last && assignment_.still_needed(*row) <= 0) continue;
    std::uint32_t end = used;
    std::uint64_t signature = 0;
    bool just_shortened = false;
    for (; literal != last && !assignment_.is_true(*literal); ++literal) {
      if (assignment_.is_false(*literal)) {
        just_shortened |= assignment_.level_of(variable_of(*literal)) == assignment_.level();
      } else {
        remainders_[end++] = *literal;
        signature |= std::uint64_t{1} << (*literal * 0x9e3779b1u >> 26);
      }
    }
    if (literal != last) continue;
    if (just_shortened) just_shortened_.push_back(open_.size());
    place_[*row] = open_.size();
    open_.push_back({*row, used, end, 0, signature});
    used = end;
  }
  steps_ += 2 * used;
}

// Backward subsumption among the open clauses. A subsumed clause joins variables needlessly, and
// makes equal components look different. It stays subsumed deeper in the search, and a new
// subsumption can only come from a clause that has just lost a literal.
void ComponentFinder::drop_subsumed() {
  for (const std::uint32_t place : just_shortened_) {
    const Open& part = open_[place];
    if (part.member == kNone) continue;
    const Literal *begin = &remainders_[part.start], *end = &remainders_[part.end];
    const auto try_to_drop = [&](Open& whole) {
      if (part.signature & ~whole.signature || &whole == &part) return;
      if (std::includes(&remainders_[whole.start], &remainders_[whole.end], begin, end)) {
        whole.member = kNone;
      }
    };
    // The candidates are the clauses with its rarest literal, or all open rows if those are few.
    const auto& rows = clauses_with_[*std::min_element(begin, end, [&](Literal a, Literal b) {
      return clauses_with_[a].size() < clauses_with_[b].size();
    })];
    steps_ += std::min(rows.size(), open_.size());
    if (open_.size() < 2 * rows.size()) {
      for (Open& whole : open_) try_to_drop(whole);
      continue;
    }
    for (const std::uint32_t row : rows) {
      if (place_[row] < open_.size() && open_[place_[row]].row == row)
        try_to_drop(open_[place_[row]]);
    }
  }
}

// The find operation of union-find, with path halving.
Variable ComponentFinder::root(Variable variable) {
  while (nodes_[variable].parent != variable) {
    variable = nodes_[variable].parent = nodes_[nodes_[variable].parent].parent;
  }
  return variable;
}

// Counts one occurrence of `variable`, merges its set with that of `root_so_far`, and returns the
// root of the union.
inline Variable ComponentFinder::unite(Variable root_so_far, Variable variable) {
  ++nodes_[variable].frequency;
  if (nodes_[variable].parent == root_so_far) return root_so_far;
  const Variable other = root(variable), least = std::min(root_so_far, other);
  nodes_[std::max(root_so_far, other)].parent = nodes_[variable].parent = least;
  return least;
}

// Puts the free variables of each open row into one set, and counts each variable's occurrences.
void ComponentFinder::link(const Component& parent) {
  const Variable *begin = variables(parent), *end = begin + parent.variables;
  for (const Variable* variable = begin; variable != end; ++variable) {
    nodes_[*variable] = {*variable, 0, 0};
  }
  for (Open& open : open_) {
    if (open.member == kNone || open.start == open.end) {
      open.member = kNone;
      continue;
    }
    Variable top = root(variable_of(remainders_[open.start]));
    for (std::uint32_t at = open.start; at != open.end; ++at) {
      top = unite(top, variable_of(remainders_[at]));
    }
    open.member = top;
  }
  for (const Variable* variable = begin; variable != end; ++variable) {
    if (!assignment_.is_free(*variable)) continue;
    Variable top = root(*variable);
    steps_ += later_partners_[*variable].size();
    for (const Variable partner : later_partners_[*variable]) {
      if (!assignment_.is_free(partner)) continue;
      top = unite(top, partner);
      ++nodes_[*variable].frequency;
    }
    // A row that is not a clause can be very long and mostly assigned, so it is reached through the
    // occurrence lists of its free variables.
    for (Literal literal = 2 * *variable; has_sums_ && literal < 2 * *variable + 2; ++literal) {
      for (const auto& occurrence : assignment_.occurrences(literal)) {
        ++steps_;
        if (assignment_.still_needed(occurrence.row) <= 0) continue;
        Variable& member = open_[place_[occurrence.row]].member;
        member = unite(root(member == kNone ? *variable : member), *variable);
      }
    }
  }
}

// Turns each set into a component with its key, by a counting sort of the variables and rows.
void ComponentFinder::gather(const Component& parent) {
  unconstrained_.clear();
  const std::size_t first = components_.size();
  for (std::size_t at = parent.start; at < parent.start + parent.variables; ++at) {
    const Variable variable = members_[at];
    Node& node = nodes_[variable];
    if (node.frequency == 0) {
      if (assignment_.is_free(variable)) unconstrained_.push_back(variable);
      continue;
    }
    assert(node.parent <= variable);  // So the parent already knows its component.
    if (node.parent == variable) {
      node.component = components_.size();
      components_.push_back({});
    }
    ++components_[node.component = nodes_[node.parent].component].variables;
  }
  for (const Open& open : open_) {
    if (open.member != kNone) ++components_[nodes_[open.member].component].rows;
  }
  // Reserve each component's range. Its sizes are reset, and grow back as the range is filled.
  const std::size_t base = members_.size();
  std::size_t end = base;
  for (std::size_t index = first; index < components_.size(); ++index) {
    Component& component = components_[index];
    component.start = end;
    end += std::exchange(component.variables, 0) + std::exchange(component.rows, 0);
  }
  members_.resize(end);
  by_component_.resize(std::max(by_component_.size(), end - base));
  for (std::size_t at = parent.start; at < parent.start + parent.variables; ++at) {
    const Node& node = nodes_[members_[at]];
    if (node.frequency == 0) continue;
    Component& component = components_[node.component];
    members_[component.start + component.variables++] = members_[at];
  }
  for (std::uint32_t place = 0; place < open_.size(); ++place) {
    if (open_[place].member == kNone) continue;
    Component& component = components_[nodes_[open_[place].member].component];
    const std::size_t at = component.start + component.variables + component.rows++;
    members_[at] = open_[place].row;
    by_component_[at - base] = place;
  }
  for (std::size_t index = first; index < components_.size(); ++index) {
    Component& component = components_[index];
    write_key(component, by_component_.data() + component.start + component.variables - base);
  }
}

// A key has three parts, in which identifiers are written as differences to keep them short:
// - The number of variables, and their identifiers as runs of consecutive numbers.
// - The identifiers of open rows, each with the degree still needed unless the row is a clause.
// - The literals of short remainders of clauses, since different clauses can leave the same ones.
void ComponentFinder::write_key(Component& component, const std::uint32_t* places) {
  component.key_start = keys_.size();
  keys_.resize(keys_.size() + kBytesPerNumber * (2 + 2 * std::size_t{component.variables} +
                                                 (1 + kLongestSpelt) * component.rows));
  char* end = keys_.data() + component.key_start;
  write_number(end, component.variables);
  const Variable *variable = variables(component), *last_variable = variable + component.variables;
  for (std::int64_t last = 0; variable != last_variable;) {
    const std::int64_t first = names_.variables[*variable];
    std::int64_t length = 1;
    while (++variable != last_variable && names_.variables[*variable] == first + length) ++length;
    write_number(end, 2 * (first - last) + (length > 1));
    if (length > 1) write_number(end, length);
    last = first + length;
  }
  spelt_.clear();
  std::int64_t last = -1;
  for (const std::uint32_t* place = places; place != places + component.rows; ++place) {
    const Open& open = open_[*place];
    const std::size_t size = open.end - open.start;
    const bool is_whole = size == starts_[open.row + 1] - starts_[open.row];
    if (size > 0 && is_whole && names_.omit_whole_clauses) continue;
    if (!is_whole && size <= kLongestSpelt) {
      const std::uint64_t rest = (open.signature * 0x9e3779b97f4a7c15 >> 32) + size;
      spelt_.emplace_back((std::uint64_t{remainders_[open.start]} << 32) + rest, *place);
      continue;
    }
    write_number(end, 2 * (names_.rows[open.row] - last) + 1);
    last = names_.rows[open.row];
    if (size > 0) continue;
    // If even the smallest coefficient would satisfy an inequality, it acts as a clause. The exact
    // degree that it needs then makes no difference, and is written as 1.
    const Row& row = problem_.rows[open.row];
    const std::int64_t needed = assignment_.still_needed(open.row);
    write_number(end, !row.equality && needed <= row.terms.back().coefficient ? 1 : needed);
  }
  // Sorting by first literal and hash makes the order nearly independent of the original clauses.
  // Each starts with an even number, twice its size, whereas a row above starts with an odd one.
  std::sort(spelt_.begin(), spelt_.end());
  std::int64_t first = 0;
  for (const auto& [order, place] : spelt_) {
    const Open& open = open_[place];
    write_number(end, 2 * (open.end - open.start));
    last = first;
    for (std::uint32_t at = open.start; at != open.end; ++at) {
      const Literal literal = remainders_[at];
      const std::int64_t name = 2 * names_.variables[variable_of(literal)] + (literal & 1);
      write_number(end, name - std::exchange(last, name));
      if (at == open.start) first = name;
    }
  }
  steps_ += 8 * spelt_.size();
  assert(end <= keys_.data() + keys_.size());
  component.key_bytes = end - keys_.data() - component.key_start;
  keys_.resize(component.key_start + component.key_bytes);
}

}  // namespace pbcount::search
