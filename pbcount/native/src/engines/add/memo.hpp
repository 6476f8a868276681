// The computed table of one operation on decision diagrams: a map from operand nodes to the result.
// Unlike CUDD's own cache it never drops an entry, so no subproblem is solved twice.
#pragma once

#include <cassert>

#include "containers/word_set.hpp"
#include "engines/add/manager.hpp"

namespace pbcount::add {

// Keys are node addresses. The memo holds a reference to each result until the operation ends, and
// the caller holds the operands. So no node in a key is freed, and no address is reused.
class Memo {
 public:
  Memo(Manager& manager, std::size_t key_words) : manager_(manager) { keys_.reset(key_words, 0); }
  Memo(const Memo&) = delete;
  ~Memo() {
    if (std::uncaught_exceptions()) return;  // The whole manager is about to be discarded.
    for (std::size_t i = 0; i < results_.size(); ++i) {
      if (results_[i]) manager_.cudd().release(results_[i]);
    }
  }

  // The result for `key`, from `compute` if the key is new. The key is copied before that call, so
  // `compute` may overwrite it, and may use this memo recursively.
  template <typename Compute>
  Diagram get(const WordSet::Word* key, const Compute& compute) {
    manager_.allowance().spend(10);
    const std::uint32_t index = keys_.insert(key, keys_.hash(key));
    if (index == results_.size()) {
      results_.push_back(nullptr);
      if (index % kEntriesPerMemoryCheck == 0)
        manager_.allowance().require(keys_.bytes() + 16.0 * index);
      Node* result = compute().take();
      results_[index] = result;
    }
    assert(results_[index] != nullptr);  // No subproblem depends on itself.
    return manager_.hold(results_[index]);
  }

 private:
  // Rarer checks cost less time, but let the memo overshoot the memory limit by more.
  static constexpr std::uint32_t kEntriesPerMemoryCheck = 4096;

  Manager& manager_;
  WordSet keys_;
  Buffer<Node*> results_;
};

inline WordSet::Word word_of(const Node* node) { return reinterpret_cast<WordSet::Word>(node); }

// The node's function with the variable at `level` set to `value`. `level` must not lie below it.
inline Node* cofactor(Node* node, std::uint32_t level, bool value) {
  return node->level != level ? node : value ? node->high : node->low;
}

}  // namespace pbcount::add
