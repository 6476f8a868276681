// Interns the integers at the leaves of ADDs, and frees those no longer used. See manager.hpp.
#include "engines/add/manager.hpp"

#include <cassert>
#include <unordered_set>

namespace pbcount::add {
namespace {

// Unused numbers are collected when the numbers take this much more than twice what the last
// collection kept. A larger value makes collections rarer, but holds more dead numbers.
constexpr std::size_t kBytesBeforeForgetting = 1 << 20;

// An estimate, which includes the hash table's overhead for the entry.
std::size_t bytes_of(const Integer& number) { return 96 + number.heap_bytes(); }

}  // namespace

Manager::Manager(const std::string& library, std::uint32_t levels, Allowance allowance)
    : cudd_(library, levels), allowance_(allowance), forget_at_bytes_(kBytesBeforeForgetting) {
  zero_ = constant(0).take();
  one_ = constant(1).take();
}

Diagram Manager::constant(Integer value) {
  allowance_.spend(20 + value.size());
  if (const auto found = leaves_.find(value); found != leaves_.end()) return hold(found->second);
  if (number_bytes_ > forget_at_bytes_) forget_unused_numbers();
  if (free_indices_.empty()) {
    numbers_.push_back(nullptr);
    free_indices_.push_back(numbers_.size() - 1);
  }
  const std::size_t index = free_indices_.back();
  Diagram leaf(cudd_, cudd_.leaf(static_cast<double>(index)));
  const Integer& interned = leaves_.emplace(std::move(value), leaf.node()).first->first;
  Cudd::hold(leaf.node());
  free_indices_.pop_back();
  numbers_[index] = &interned;
  number_bytes_ += bytes_of(interned);
  return leaf;
}

// Frees each number whose leaf is referenced only by `leaves_`. A dead node may still point at a
// leaf whose index is then reused. That is harmless, since CUDD revives a node only when it is
// asked for one with exactly those children.
void Manager::forget_unused_numbers() {
  for (auto entry = leaves_.begin(); entry != leaves_.end();) {
    Node* leaf = entry->second;
    assert(&value(leaf) == &entry->first);
    if (leaf->references > 1) {
      ++entry;
      continue;
    }
    free_indices_.push_back(static_cast<std::size_t>(leaf->value));
    number_bytes_ -= bytes_of(entry->first);
    cudd_.release(leaf);
    entry = leaves_.erase(entry);
  }
  forget_at_bytes_ = 2 * number_bytes_ + kBytesBeforeForgetting;
}

std::size_t Manager::size(Node* root, std::size_t limit) const {
  std::unordered_set<Node*> seen;
  std::vector<Node*> waiting{root};
  while (!waiting.empty() && seen.size() < limit) {
    Node* node = waiting.back();
    waiting.pop_back();
    if (node->is_leaf() || !seen.insert(node).second) continue;
    waiting.push_back(node->high);
    waiting.push_back(node->low);
  }
  return seen.size();
}

}  // namespace pbcount::add
