#include "base/threads.hpp"

#include <malloc.h>
#include <pthread.h>
#include <sys/resource.h>

#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <vector>

namespace pbcount {
namespace {

struct Stopped {};

// One call of `share`. Its threads last no longer, so a fork never inherits any.
class Team {
 public:
  using Work = std::function<void(std::size_t, Allowance&)>;

  Team(std::size_t parts, Allowance& allowance, const Work& work)
      : parts_(parts), allowance_(allowance), work_(work), model_(allowance.with_check({})) {
    threads_.reserve(parts);
  }

  void run() {
    Allowance own = model_.with_check([this] {
      allowance_.check();
      raise_if_stopped();
    });
    attempt([&] { take_parts(own, true); });
    // A thread that only waits lends its core to those that it waits for.
    ++allowance_.idle_cores();
    while (!wait()) {
      if (!is_stopped_) attempt([&] { allowance_.check(); });
    }
    --allowance_.idle_cores();
    for (const pthread_t thread : threads_) pthread_join(thread, nullptr);
    if (error_) std::rethrow_exception(error_);
    allowance_.spend(own.unchecked_steps());
  }

 private:
  static void* help(void* argument) {
    Team& team = *static_cast<Team*>(argument);
    team.attempt([&] {
      Allowance own = team.model_.with_check([&] { team.raise_if_stopped(); });
      team.take_parts(own, false);
    });
    ++team.model_.idle_cores();
    const std::lock_guard lock(team.mutex_);
    ++team.finished_;
    team.changed_.notify_one();
    return nullptr;
  }

  void take_parts(Allowance& own, bool recruits) {
    for (std::size_t part; !is_stopped_ && (part = next_++) < parts_;) {
      for (std::size_t left = parts_ - 1 - part; recruits && left > threads_.size() && recruit();) {
      }
      work_(part, own);
    }
  }

  // If there is no memory for another thread, the work goes on without it.
  bool recruit() {
    std::atomic<int>& idle = allowance_.idle_cores();
    if (idle-- <= 0) return ++idle, false;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, kThreadStackBytes);
    pthread_t thread;
    const bool has_started = pthread_create(&thread, &attributes, help, this) == 0;
    pthread_attr_destroy(&attributes);
    has_started ? threads_.push_back(thread) : void(++idle);
    return has_started;
  }

  bool wait() {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, std::chrono::milliseconds(1),
                             [&] { return finished_ == threads_.size(); });
  }

  void raise_if_stopped() const {
    if (is_stopped_) throw Stopped();
  }

  template <typename Step>
  void attempt(const Step& step) {
    try {
      step();
    } catch (const Stopped&) {
      // Either this team has an error, or the team whose part it is has one.
      if (!is_stopped_) fail();
    } catch (...) {
      fail();
    }
  }

  void fail() {
    const std::lock_guard lock(mutex_);
    // What the caller's check raises may be a count that a rival has found, so that comes first.
    if (!error_ || pthread_equal(pthread_self(), caller_)) error_ = std::current_exception();
    is_stopped_ = true;
  }

  std::size_t parts_;
  Allowance& allowance_;
  const Work& work_;
  const Allowance model_;
  const pthread_t caller_ = pthread_self();
  std::vector<pthread_t> threads_;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<bool> is_stopped_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t finished_ = 0;
  std::exception_ptr error_;
};

}  // namespace

void share(std::size_t parts, Allowance& allowance,
           const std::function<void(std::size_t, Allowance&)>& work) {
  if (parts > 1 && allowance.cores() > 1) return Team(parts, allowance, work).run();
  for (std::size_t part = 0; part < parts; ++part) work(part, allowance);
}

bool wants_smallest_parts() { return std::getenv("PBCOUNT_SMALLEST_PARTS"); }

void share_one_heap() {
#ifdef __GLIBC__
  rlimit limit;
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) mallopt(M_ARENA_MAX, 1);
#endif
}

}  // namespace pbcount
