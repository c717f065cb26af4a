#include "sympatry/parallel.hpp"

#include <algorithm>
#include <exception>
#include <mutex>
#include <utility>

#include "crew.hpp"
#include "sympatry/precision.hpp"

namespace sympatry {
namespace {

constexpr std::chrono::milliseconds kPollInterval{50};

struct Cancelled : std::exception {
  const char* what() const noexcept override { return "the work was cancelled"; }
};

}  // namespace

Monitor::Monitor(Poll poll)
    : poll_(std::move(poll)),
      owner_(std::this_thread::get_id()),
      next_poll_(std::chrono::steady_clock::now() + kPollInterval) {}

void Monitor::check() {
  if (cancelled_.load(std::memory_order_relaxed)) throw Cancelled{};
  if (poll_ && std::this_thread::get_id() == owner_ &&
      std::chrono::steady_clock::now() >= next_poll_) {
    report();
  }
}

void Monitor::report() {
  if (poll_) poll_(unreported_.exchange(0, std::memory_order_relaxed));
  next_poll_ = std::chrono::steady_clock::now() + kPollInterval;
}

unsigned worker_count(std::size_t tasks, unsigned threads) {
  return static_cast<unsigned>(std::max<std::size_t>(1, std::min<std::size_t>(tasks, threads)));
}

void parallel_for(std::size_t tasks, unsigned threads, Monitor& monitor,
                  const std::function<void(std::size_t, unsigned)>& body) {
  std::atomic<std::size_t> next{0};
  std::mutex mutex;
  std::exception_ptr failure;

  // The failure is stored before the others are cancelled, so the cause is the one rethrown.
  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
      monitor.cancel();
    }
  };
  const auto work = [&](unsigned worker) {
    [[maybe_unused]] const FullPrecision precision{};
    guarded([&] {
      for (std::size_t task = next++; task < tasks; task = next++) {
        monitor.check();
        body(task, worker);
      }
    });
  };

  SharedJob job(worker_count(tasks, threads) - 1, work);
  work(0);
  while (!job.close(kPollInterval)) guarded([&] { monitor.check(); });
  if (failure) std::rethrow_exception(failure);
  monitor.report();
}

}  // namespace sympatry
