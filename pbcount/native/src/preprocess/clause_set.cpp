// Subsumption and self-subsuming resolution over occurrence lists. See clause_set.hpp.
#include "preprocess/clause_set.hpp"

#include <cassert>
#include <utility>

namespace pbcount::preprocess {
namespace {

// Backward subsumption skips a non-unit clause if even its rarest variable occurs more often than
// this. A larger limit removes more clauses, but scans longer lists.
constexpr std::size_t kLongestList = 2000;

std::uint64_t signature_of(const Literals& literals) {
  std::uint64_t signature = 0;
  for (const Literal literal : literals) signature |= std::uint64_t{1} << variable_of(literal) % 64;
  return signature;
}

}  // namespace

ClauseSet::ClauseSet(std::size_t variables, Allowance& allowance)
    : allowance_(allowance),
      occurrences_(2 * variables),
      frequency_(2 * variables),
      marks_(2 * variables),
      is_touched_(variables) {}

const ClauseIds& ClauseSet::occurrences(Literal literal) {
  ClauseIds& ids = occurrences_[literal];
  if (ids.size() != frequency_[literal]) {
    allowance_.spend(ids.size());
    const auto is_gone = [&](std::uint32_t id) { return clauses_[id].literals.empty(); };
    ids.erase(std::remove_if(ids.begin(), ids.end(), is_gone), ids.end());
  }
  assert(ids.size() == frequency_[literal]);
  return ids;
}

void ClauseSet::add(Literals literals) {
  allowance_.spend(20 + 4 * literals.size());
  refuted_ |= literals.empty();
  for (const Literal literal : literals) {
    occurrences_[literal].push_back(clauses_.size());
    ++frequency_[literal];
  }
  touch(literals);
  waiting_.push_back(clauses_.size());
  const std::uint64_t signature = signature_of(literals);
  clauses_.push_back({std::move(literals), signature});
}

void ClauseSet::remove(std::uint32_t id) {
  const Literals literals = std::exchange(clauses_[id].literals, {});
  for (const Literal literal : literals) --frequency_[literal];
  touch(literals);
}

void ClauseSet::shorten(std::uint32_t id, Literal literal) {
  Clause& clause = clauses_[id];
  touch(clause.literals);
  clause.literals.erase(std::find(clause.literals.begin(), clause.literals.end(), literal));
  ClauseIds& ids = occurrences_[literal];
  *std::find(ids.rbegin(), ids.rend(), id) = ids.back();
  ids.pop_back();
  --frequency_[literal];
  refuted_ |= clause.literals.empty();
  clause.signature = signature_of(clause.literals);
  clause.shortened = true;
  if (!std::exchange(clause.waiting, true)) waiting_.push_back(id);
}

void ClauseSet::touch(const Literals& literals) {
  for (const Literal literal : literals) {
    const Variable variable = variable_of(literal);
    if (!std::exchange(is_touched_[variable], true)) touched_.push_back(variable);
  }
}

std::vector<Variable> ClauseSet::take_touched() {
  for (const Variable variable : touched_) is_touched_[variable] = false;
  return std::exchange(touched_, {});
}

bool ClauseSet::subsumes(const Literals& literals) {
  // Longer occurrence lists are skipped. A larger limit misses fewer subsumptions, but slows down a
  // test that is made for many resolvents.
  constexpr std::size_t kLongestForwardList = 100;
  const std::uint64_t signature = signature_of(literals);
  for (const Literal literal : literals) {
    if (frequency_[literal] > kLongestForwardList) continue;
    allowance_.spend(frequency_[literal]);
    for (const std::uint32_t id : occurrences(literal)) {
      const Literals& other = clauses_[id].literals;
      if (clauses_[id].signature & ~signature) continue;
      if (std::includes(literals.begin(), literals.end(), other.begin(), other.end())) return true;
    }
  }
  return false;
}

void ClauseSet::settle(std::uint64_t last_step) {
  while (!waiting_.empty() && !refuted_ && allowance_.spent() < last_step) {
    const std::uint32_t id = waiting_.back();
    waiting_.pop_back();
    clauses_[id].waiting = false;
    if (!clauses_[id].literals.empty()) subsume_with(id);
  }
}

// Removes the clauses that this one subsumes, and shortens those that it can by self-subsuming
// resolution. Each of those contains all its variables, so scanning the rarest one's lists is
// enough.
void ClauseSet::subsume_with(std::uint32_t id) {
  const Clause& clause = clauses_[id];
  assert(!clause.literals.empty());
  const auto both = [&](Literal x) { return frequency_[x] + frequency_[negate(x)]; };
  const Literal rarest = *std::min_element(clause.literals.begin(), clause.literals.end(),
                                           [&](Literal a, Literal b) { return both(a) < both(b); });
  if (both(rarest) > kLongestList && clause.literals.size() > 1) return;
  for (const Literal literal : clause.literals) marks_[literal] = true;
  std::size_t steps = 10;
  for (const Literal side : {rarest, negate(rarest)}) {
    // The scan runs backwards, because shortening a clause may overwrite its entry with the list's
    // last one, which has then been visited already.
    const ClauseIds& ids = occurrences(side);
    steps += ids.size();
    for (std::size_t at = ids.size(); at-- > 0;) {
      const std::uint32_t other = ids[at];
      if (other == id || clause.signature & ~clauses_[other].signature) continue;
      std::size_t same = 0, opposite = 0;
      Literal clash = 0;
      steps += clauses_[other].literals.size();
      for (const Literal literal : clauses_[other].literals) {
        same += marks_[literal];
        if (marks_[negate(literal)]) ++opposite, clash = literal;
      }
      if (same == clause.literals.size()) {
        remove(other);
      } else if (opposite == 1 && same + 1 == clause.literals.size()) {
        shorten(other, clash);
      }
    }
  }
  for (const Literal literal : clause.literals) marks_[literal] = false;
  allowance_.spend(steps);
}

}  // namespace pbcount::preprocess
