// Switches between a thread's own stack and a mapped one, and tells AddressSanitizer of each
// switch. See deep_stack.hpp.
#include "base/deep_stack.hpp"

#include <sys/mman.h>
#include <ucontext.h>

#include <cassert>
#include <exception>
#include <new>
#include <utility>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define __sanitizer_start_switch_fiber(...)
#define __sanitizer_finish_switch_fiber(...)
#define __asan_unpoison_memory_region(...)
#endif

namespace pbcount {
namespace {

// The stack that one level of a recursion is assumed to need. Too little would overflow the stack,
// whereas too much costs only address space.
#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t kBytesPerLevel = 8192;
#else
constexpr std::size_t kBytesPerLevel = 1024;
#endif
// Room for a nested recursion that is shallow enough not to get a stack of its own.
constexpr std::size_t kSpareBytes = 2 * kBytesOfOwnStack;
// An inaccessible region at the stack's end turns an overflow into a fault. It must be larger than
// a frame, which could otherwise step over it.
constexpr std::size_t kGuardBytes = 1 << 16;

// One recursion on a stack of its own, and the stack that it came from.
class Call {
 public:
  Call(const std::function<void()>& work, std::size_t bytes) : work_(work), bytes_(bytes) {
    stack_ = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);
    if (stack_ == MAP_FAILED) throw std::bad_alloc();
    mprotect(stack_, kGuardBytes, PROT_NONE);
  }
  Call(const Call&) = delete;
  ~Call() {
    __asan_unpoison_memory_region(stack_, bytes_);
    munmap(stack_, bytes_);
  }

  static inline thread_local Call* current;  // The call whose stack is in use, if any.

  void run() {
    getcontext(&callee_);
    callee_.uc_stack.ss_sp = stack_;
    callee_.uc_stack.ss_size = bytes_;
    callee_.uc_link = &caller_;
    makecontext(&callee_, enter, 0);
    // Control comes back here when the work has finished, or has a callback to be run.
    for (resume(); callback_; resume())
      attempt([&] { on_own_stack(*std::exchange(callback_, {})); });
    rethrow();
  }

  // Called on the deep stack. Switches to the caller's stack, which runs the callback and resumes.
  void run_on_caller_stack(const std::function<void()>& callback) {
    assert(current == this && !callback_);
    callback_ = &callback;
    [[maybe_unused]] void* sanitizer_state = nullptr;
    __sanitizer_start_switch_fiber(&sanitizer_state, caller_stack_, caller_stack_bytes_);
    swapcontext(&callee_, &caller_);
    __sanitizer_finish_switch_fiber(sanitizer_state, nullptr, nullptr);
    rethrow();
  }

 private:
  static void enter() {
    Call& call = *current;
    __sanitizer_finish_switch_fiber(nullptr, &call.caller_stack_, &call.caller_stack_bytes_);
    call.attempt(call.work_);
    __sanitizer_start_switch_fiber(nullptr, call.caller_stack_, call.caller_stack_bytes_);
  }

  void resume() {
    Call* const outer = std::exchange(current, this);
    [[maybe_unused]] void* sanitizer_state = nullptr;
    __sanitizer_start_switch_fiber(&sanitizer_state, stack_, bytes_);
    swapcontext(&caller_, &callee_);
    __sanitizer_finish_switch_fiber(sanitizer_state, nullptr, nullptr);
    current = outer;
  }

  // An exception cannot unwind from one stack to another, so it is stored for `rethrow`.
  template <typename Work>
  void attempt(const Work& work) {
    try {
      work();
    } catch (...) {
      error_ = std::current_exception();
    }
  }
  void rethrow() {
    if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
  }

  const std::function<void()>& work_;
  const std::function<void()>* callback_ = nullptr;
  std::exception_ptr error_;
  void* stack_;
  std::size_t bytes_;
  ucontext_t caller_, callee_;
  [[maybe_unused]] const void* caller_stack_ = nullptr;
  [[maybe_unused]] std::size_t caller_stack_bytes_ = 0;
};

}  // namespace

void with_deep_stack(std::size_t levels, const std::function<void()>& work) {
  if (levels * kBytesPerLevel <= kBytesOfOwnStack) return work();
  Call(work, levels * kBytesPerLevel + kSpareBytes).run();
}

void on_own_stack(const std::function<void()>& work) {
  Call::current ? Call::current->run_on_caller_stack(work) : work();
}

}  // namespace pbcount
