// Runs a recursion that may be too deep for the thread's own stack.
#pragma once

#include <cstddef>
#include <functional>

namespace pbcount {

// Calls `work` with room for `levels` nested calls. Exceptions pass through.
void with_deep_stack(std::size_t levels, const std::function<void()>& work);

}  // namespace pbcount
