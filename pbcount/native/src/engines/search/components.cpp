#include "engines/search/components.hpp"

namespace pbcount::search {
namespace {

// Seven bits a byte, with the sign in the lowest bit.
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
      parent_(problem.variable_count()),
      component_of_(problem.variable_count()),
      occurrences_(problem.variable_count()),
      key_(10 * (1 + problem.variable_count() + 2 * problem.rows.size())) {
  for (const Row& row : problem.rows) {
    const std::uint32_t start = literals_.size();
    if (row.is_clause()) {
      for (const Term& term : row.terms) literals_.push_back(term.literal);
    }
    rows_.push_back({start, static_cast<std::uint32_t>(literals_.size()), kNone, false});
  }
}

// For a row that is not a clause. After propagation, an equality that needs nothing has no free
// variable left.
bool ComponentFinder::is_open(std::uint32_t row) const { return assignment_.still_needed(row) > 0; }

Variable ComponentFinder::root(Variable variable) {
  while (parent_[variable] != variable) variable = parent_[variable] = parent_[parent_[variable]];
  return variable;
}

// A tree's root is its least variable.
void ComponentFinder::attach(RowView& row, Variable variable) {
  if (parent_[variable] == kNone) parent_[variable] = variable;
  const Variable a = root(variable), b = row.member == kNone ? a : root(row.member);
  row.member = parent_[std::max(a, b)] = std::min(a, b);
}

void ComponentFinder::link_clause(RowView& clause) {
  const Literal *begin = literals_.data() + clause.start, *end = literals_.data() + clause.end;
  steps_ += end - begin;
  if (std::any_of(begin, end, [&](Literal literal) { return assignment_.is_true(literal); }))
    return;
  clause.whole = true;
  for (; begin != end; ++begin) {
    if (assignment_.is_false(*begin)) {
      clause.whole = false;
    } else {
      attach(clause, variable_of(*begin));
    }
  }
}

std::vector<Component> ComponentFinder::split(const Component& parent,
                                              std::vector<Variable>& unconstrained) {
  for (const Variable variable : parent.variables) parent_[variable] = kNone;
  for (const std::uint32_t index : parent.rows) {
    rows_[index].member = kNone;
    if (rows_[index].start != rows_[index].end) link_clause(rows_[index]);
  }
  // Other rows can be very long, so they are reached from their free variables.
  for (const Variable variable : parent.variables) {
    if (!assignment_.is_free(variable)) continue;
    for (const bool value : {true, false}) {
      for (const auto& occurrence : assignment_.occurrences(literal_of(variable, value))) {
        ++steps_;
        if (is_open(occurrence.row)) attach(rows_[occurrence.row], variable);
      }
    }
  }
  steps_ += 4 * (parent.variables.size() + parent.rows.size());

  sizes_.clear();
  for (const Variable variable : parent.variables) {
    if (parent_[variable] == kNone) {
      if (assignment_.is_free(variable)) unconstrained.push_back(variable);
      continue;
    }
    if (parent_[variable] == variable) {
      component_of_[variable] = sizes_.size();
      sizes_.emplace_back();
    }
    component_of_[variable] = component_of_[parent_[variable]];
    ++sizes_[component_of_[variable]].first;
  }
  for (const std::uint32_t index : parent.rows) {
    if (rows_[index].member != kNone) ++sizes_[component_of_[rows_[index].member]].second;
  }
  std::vector<Component> components(sizes_.size());
  for (std::size_t i = 0; i < components.size(); ++i) {
    components[i].variables.reserve(sizes_[i].first);
    components[i].rows.reserve(sizes_[i].second);
  }
  for (const Variable variable : parent.variables) {
    if (parent_[variable] != kNone)
      components[component_of_[variable]].variables.push_back(variable);
  }
  for (const std::uint32_t index : parent.rows) {
    const Variable member = rows_[index].member;
    if (member != kNone) components[component_of_[member]].rows.push_back(index);
  }
  for (Component& component : components) write_key(component);
  return components;
}

// The variables, the open rows and what each row still needs determine the component exactly.
void ComponentFinder::write_key(Component& component) {
  char* end = key_.data();
  write_number(end, component.variables.size());
  std::int64_t last = 0;
  for (const Variable variable : component.variables) {
    write_number(end, names_.variables[variable] - last);
    last = names_.variables[variable];
  }
  last = 0;
  for (const std::uint32_t index : component.rows) {
    const bool is_clause = rows_[index].start != rows_[index].end;
    if (is_clause && rows_[index].whole && names_.omit_whole_clauses) continue;
    write_number(end, names_.rows[index] - last);
    last = names_.rows[index];
    if (is_clause) continue;
    // An inequality that any one term satisfies is the same clause, whatever it needs.
    const Row& row = problem_.rows[index];
    const std::int64_t needed = assignment_.still_needed(index);
    write_number(end, !row.equality && needed <= row.terms.back().coefficient ? 1 : needed);
  }
  component.key.assign(key_.data(), end);
}

const std::vector<double>& ComponentFinder::occurrences(const Component& component) {
  for (const Variable variable : component.variables) {
    double count = 0;
    for (const bool value : {true, false}) {
      for (const auto& occurrence : assignment_.occurrences(literal_of(variable, value))) {
        count += is_open(occurrence.row);
      }
    }
    occurrences_[variable] = count;
  }
  for (const std::uint32_t index : component.rows) {
    const Literal *begin = literals_.data() + rows_[index].start,
                  *end = literals_.data() + rows_[index].end;
    for (; begin != end; ++begin) occurrences_[variable_of(*begin)] += 1;
  }
  return occurrences_;
}

}  // namespace pbcount::search
