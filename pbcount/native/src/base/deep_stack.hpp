// Runs a recursion that may be too deep for the thread's own stack.
#pragma once

#include <cstddef>
#include <functional>

namespace pbcount {

#if defined(__SANITIZE_THREAD__)
// ThreadSanitizer cannot follow a switch of stacks, so its build goes without.
constexpr std::size_t kBytesOfOwnStack = 64 << 20;
#else
constexpr std::size_t kBytesOfOwnStack = 1 << 20;  // What any thread can spare.
#endif
#if defined(__SANITIZE_ADDRESS__)
constexpr std::size_t kThreadStackBytes = 16 * kBytesOfOwnStack;
#else
constexpr std::size_t kThreadStackBytes = kBytesOfOwnStack + (256 << 10);
#endif

// Calls `work` with room for `levels` nested calls. Exceptions pass through.
void with_deep_stack(std::size_t levels, const std::function<void()>& work);

// Calls `work` on the thread's own stack. Python 3.14.0 takes any other for a stack overflow.
void on_own_stack(const std::function<void()>& work);

}  // namespace pbcount
