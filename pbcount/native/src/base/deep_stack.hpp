// Runs a recursion that may be too deep for the thread's own stack.
#pragma once

#include <cstddef>
#include <functional>

namespace pbcount {

// Calls `work` with room for `levels` nested calls. Exceptions pass through.
void with_deep_stack(std::size_t levels, const std::function<void()>& work);

// Calls `work` on the thread's own stack. Python 3.14.0 takes any other for a stack overflow.
void on_own_stack(const std::function<void()>& work);

}  // namespace pbcount
