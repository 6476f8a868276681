// Loads CUDD's functions from the dd package and checks its node layout. See cudd.hpp.
#include "engines/add/cudd.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <cassert>
#include <new>

#include "base/allowance.hpp"

namespace pbcount::add {
namespace {

template <typename Function>
Function* find(void* library, const char* name) {
  void* symbol = dlsym(library, name);
  if (!symbol) throw Declined(std::string("dd's CUDD does not export ") + name);
  return reinterpret_cast<Function*>(symbol);
}

// CUDD's unique table starts with some slots for each level. More slots save rehashing, but cost
// memory and start-up time for every level, so a manager with many levels starts with few.
constexpr unsigned kManyLevels = 1000, kSlotsIfFewLevels = 256, kSlotsIfManyLevels = 4;
// This is not a limit. CUDD derives from it how far its unique table grows before it prefers to
// collect garbage, so a larger value trades memory for fewer collections.
constexpr std::size_t kTargetMemoryBytes = std::size_t{256} << 20;

// Takes a reference to a node from CUDD, which returns null when it is out of memory.
Node* checked(Node* node) {
  if (!node) throw std::bad_alloc();
  return Cudd::hold(node);
}

}  // namespace

Cudd::Cudd(const std::string& path, std::uint32_t levels) {
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  if (!library) throw Declined(std::string("dd's CUDD does not load: ") + dlerror());
  quit_ = find<void(void*)>(library, "Cudd_Quit");
  add_const_ = find<Node*(void*, double)>(library, "Cudd_addConst");
  unique_inter_ = find<Node*(void*, int, Node*, Node*)>(library, "cuddUniqueInter");
  recursive_deref_ = find<void(void*, Node*)>(library, "Cudd_RecursiveDeref");

  // By default CUDD exits the process when an allocation fails.
  using Handler = void (*)(std::size_t);
  find<Handler(Handler)>(library, "Cudd_InstallOutOfMemoryHandler")([](std::size_t) {});
  const unsigned unique_slots = levels < kManyLevels ? kSlotsIfFewLevels : kSlotsIfManyLevels;
  const unsigned cache_slots = 16;  // Our operations keep their own memos, so this can be tiny.
  using Init = void*(unsigned, unsigned, unsigned, unsigned, std::size_t);
  manager_ = find<Init>(library, "Cudd_Init")(std::max(levels, 1u), 0, unique_slots, cache_slots,
                                              kTargetMemoryBytes);
  if (!manager_) throw std::bad_alloc();
  find<void(void*, unsigned)>(library, "Cudd_SetMaxCacheHard")(manager_, cache_slots);
  if (!has_expected_layout(library)) {
    quit_(manager_);
    throw Declined("dd's CUDD is not the 64-bit build of 3.0.0 that pbcount expects");
  }
}

Cudd::~Cudd() { quit_(manager_); }

// Has CUDD build two leaves and an inner node, and reads their fields back through `Node`.
bool Cudd::has_expected_layout(void* library) {
  Node *two = add_const_(manager_, 2), *one = add_const_(manager_, 1);
  if (!two || !one || !two->is_leaf() || two->value != 2 || two->references != 0) return false;
  find<void(Node*)>(library, "Cudd_Ref")(two);
  if (two->references != 1) return false;
  Node* node = branch(0, two, one);
  const bool expected = node->level == 0 && node->high == two && node->low == one;
  release(node);
  release(two);
  return expected;
}

Node* Cudd::leaf(double value) { return checked(add_const_(manager_, value)); }

Node* Cudd::branch(std::uint32_t level, Node* high, Node* low) {
  assert(high == low || (level < high->level && level < low->level));  // Diagrams are ordered.
  return high == low ? hold(high) : checked(unique_inter_(manager_, level, high, low));
}

}  // namespace pbcount::add
