#include "base/deep_stack.hpp"

#include <sys/mman.h>
#include <ucontext.h>

#include <exception>
#include <new>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define __sanitizer_start_switch_fiber(...)
#define __sanitizer_finish_switch_fiber(...)
#define __asan_unpoison_memory_region(...)
#endif

namespace pbcount {
namespace {

#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t kBytesPerLevel = 8192;
#else
constexpr std::size_t kBytesPerLevel = 1024;
#endif
constexpr std::size_t kBytesOfOwnStack = 1 << 20;  // What any thread can spare.
constexpr std::size_t kSpareBytes = 8 << 20;       // For Python, which the work may call.
constexpr std::size_t kGuardBytes = 1 << 16;

struct Call {
  const std::function<void()>& work;
  std::exception_ptr error = nullptr;
  const void* caller_stack = nullptr;
  std::size_t caller_stack_bytes = 0;
};

thread_local Call* current_call;

void enter() {
  Call& call = *current_call;
  __sanitizer_finish_switch_fiber(nullptr, &call.caller_stack, &call.caller_stack_bytes);
  try {
    call.work();
  } catch (...) {
    call.error = std::current_exception();
  }
  __sanitizer_start_switch_fiber(nullptr, call.caller_stack, call.caller_stack_bytes);
}

}  // namespace

// The stack is switched, and not the thread, because only Python's main thread sees signals.
void with_deep_stack(std::size_t levels, const std::function<void()>& work) {
  if (levels * kBytesPerLevel <= kBytesOfOwnStack) return work();
  const std::size_t bytes = levels * kBytesPerLevel + kSpareBytes;
  void* stack = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);
  if (stack == MAP_FAILED) throw std::bad_alloc();
  mprotect(stack, kGuardBytes, PROT_NONE);

  Call call{work};
  current_call = &call;
  ucontext_t caller, callee;
  getcontext(&callee);
  callee.uc_stack.ss_sp = stack;
  callee.uc_stack.ss_size = bytes;
  callee.uc_link = &caller;
  makecontext(&callee, enter, 0);
  [[maybe_unused]] void* sanitizer_state = nullptr;
  __sanitizer_start_switch_fiber(&sanitizer_state, stack, bytes);
  swapcontext(&caller, &callee);
  __sanitizer_finish_switch_fiber(sanitizer_state, nullptr, nullptr);
  __asan_unpoison_memory_region(stack, bytes);
  current_call = nullptr;
  munmap(stack, bytes);
  if (call.error) std::rethrow_exception(call.error);
}

}  // namespace pbcount
