// The interface to CUDD 3.0.0, which is linked into the extension module of the Python package dd.
//
// dd ships no headers and does not wrap algebraic decision diagrams (ADDs), so the few C functions
// that we need are looked up with dlsym. We use CUDD only for its unique table and garbage
// collection. dd's build is not optimised, so we read nodes and change reference counts directly.
// That relies on `Node` matching CUDD's layout, which the constructor checks.
#pragma once

#include <cstdint>
#include <string>

namespace pbcount::add {

// CUDD's DdNode. An ADD has no complemented edges, so these are plain pointers.
struct Node {
  std::uint32_t level;  // CUDD's variable index. Nothing is reordered, so it is also the level.
  std::uint32_t references;
  Node* next;
  union {
    double value;
    Node* high;
  };
  Node* low;

  bool is_leaf() const { return level == 0x7fffffff; }
};

// One CUDD manager. Every function that returns a node gives the caller a reference to it.
class Cudd {
 public:
  // Throws Declined if the library lacks CUDD, or lays its nodes out in another way.
  Cudd(const std::string& library, std::uint32_t levels);
  Cudd(const Cudd&) = delete;
  ~Cudd();

  Node* leaf(double value);
  // The unique node with these children, or the child itself if both are the same. The caller keeps
  // its references to the children.
  Node* branch(std::uint32_t level, Node* high, Node* low);

  static Node* hold(Node* node) {
    ++node->references;
    return node;
  }
  void release(Node* node) {
    if (node->references > 1) {
      --node->references;
    } else {
      recursive_deref_(manager_, node);
    }
  }

 private:
  bool has_expected_layout(void* library);

  void* manager_ = nullptr;
  void (*quit_)(void*);
  Node* (*add_const_)(void*, double);
  Node* (*unique_inter_)(void*, int, Node*, Node*);
  void (*recursive_deref_)(void*, Node*);
};

}  // namespace pbcount::add
