#include "sympatry/parallel.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <utility>
#include <vector>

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
  std::condition_variable finished;
  std::size_t n_finished = 0;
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

  const unsigned workers = worker_count(tasks, threads);
  std::vector<std::thread> helpers;
  helpers.reserve(workers - 1);
  try {
    for (unsigned worker = 1; worker < workers; ++worker) {
      helpers.emplace_back([&, worker] {
        work(worker);
        const std::lock_guard lock(mutex);
        ++n_finished;
        finished.notify_one();
      });
    }
  } catch (const std::system_error&) {
    // The system has no more threads to give; those already started share the tasks.
  }
  work(0);
  const auto all_finished = [&] {
    std::unique_lock lock(mutex);
    return finished.wait_for(lock, kPollInterval, [&] { return n_finished == helpers.size(); });
  };
  while (!all_finished()) guarded([&] { monitor.check(); });
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
  monitor.report();
}

}  // namespace sympatry
