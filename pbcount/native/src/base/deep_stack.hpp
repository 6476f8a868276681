// Runs a recursion that may be too deep for the thread's own stack.
//
// The work runs as a stackful coroutine (a fibre, made with makecontext) on a memory-mapped stack
// of the size that it needs. A new thread with a large stack would not do, because only Python's
// main thread sees signals. Calls back into Python switch to the thread's own stack and back again.
// An exception cannot unwind across stacks, so it is caught on one and rethrown on the other.
#pragma once

#include <cstddef>
#include <functional>

namespace pbcount {

#if defined(__SANITIZE_THREAD__)
// ThreadSanitizer cannot follow a switch of stacks, so its build goes without.
constexpr std::size_t kBytesOfOwnStack = 64 << 20;
#else
// A recursion that fits in this many bytes stays on the thread's own stack. A larger value would
// map fewer stacks, but risk overflowing a thread that has a small one.
constexpr std::size_t kBytesOfOwnStack = 1 << 20;
#endif
// The stack size of the threads that threads.hpp starts: the above, and a margin for other frames.
// More would only take address space. AddressSanitizer's frames are much larger.
#if defined(__SANITIZE_ADDRESS__)
constexpr std::size_t kThreadStackBytes = 16 * kBytesOfOwnStack;
#else
constexpr std::size_t kThreadStackBytes = kBytesOfOwnStack + (256 << 10);
#endif

// Calls `work` with room for `levels` nested calls. Exceptions pass through.
void with_deep_stack(std::size_t levels, const std::function<void()>& work);

// Calls `work` on the thread's own stack, even from within `with_deep_stack`. Python 3.14.0
// mistakes running on any other stack for a stack overflow.
void on_own_stack(const std::function<void()>& work);

}  // namespace pbcount
