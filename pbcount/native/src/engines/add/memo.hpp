// What one operation has already worked out, by the nodes that it was given.
#pragma once

#include "containers/word_set.hpp"
#include "engines/add/manager.hpp"

namespace pbcount::add {

// The memo holds a reference to each result until the operation ends. So every node that the
// operation sees stays alive, and a key can never come to mean another node.
class Memo {
 public:
  Memo(Manager& manager, std::size_t key_words) : manager_(manager) { keys_.reset(key_words, 0); }
  Memo(const Memo&) = delete;
  ~Memo() {
    if (std::uncaught_exceptions()) return;  // As for a Diagram.
    for (std::size_t i = 0; i < results_.size(); ++i) {
      if (results_[i]) manager_.cudd().release(results_[i]);
    }
  }

  // The result for `key`, from `compute` if the key is new. The key is read before that call.
  template <typename Compute>
  Diagram get(const WordSet::Word* key, const Compute& compute) {
    manager_.allowance().spend(10);
    const std::uint32_t index = keys_.insert(key, keys_.hash(key));
    if (index == results_.size()) {
      results_.push_back(nullptr);
      if (index % 4096 == 0) manager_.allowance().require(keys_.bytes() + 16.0 * index);
      Node* result = compute().take();
      results_[index] = result;
    }
    return manager_.hold(results_[index]);
  }

 private:
  Manager& manager_;
  WordSet keys_;
  Buffer<Node*> results_;
};

inline WordSet::Word word_of(const Node* node) { return reinterpret_cast<WordSet::Word>(node); }

inline Node* cofactor(Node* node, std::uint32_t level, bool value) {
  return node->level != level ? node : value ? node->high : node->low;
}

}  // namespace pbcount::add
