#include <algorithm>
#include <stdexcept>
#include <vector>

#include "check.hpp"
#include "sympatry/parallel.hpp"

using sympatry::Monitor;
using sympatry::parallel_for;

namespace {

void every_task_runs_once_and_is_reported() {
  std::uint64_t reported = 0;
  Monitor monitor([&](std::uint64_t units) { reported += units; });
  std::vector<int> runs(1000);
  parallel_for(runs.size(), 4, monitor, [&](std::size_t task, unsigned) {
    ++runs[task];
    monitor.advance(1);
  });
  CHECK(std::ranges::count(runs, 1) == 1000);
  CHECK(reported == 1000);
}

void a_throwing_poll_stops_endless_workers() {
  Monitor monitor([](std::uint64_t) { throw std::range_error("stop"); });
  bool stopped = false;
  try {
    parallel_for(3, 3, monitor, [&](std::size_t, unsigned) {
      while (true) monitor.check();
    });
  } catch (const std::range_error&) {
    stopped = true;
  }
  CHECK(stopped);
}

// Each of three tasks waits for the others, so they end only if each has a thread of its own.
void meet_in_threes() {
  Monitor monitor;
  std::atomic<unsigned> arrived{0}, workers{0};
  parallel_for(3, 3, monitor, [&](std::size_t, unsigned worker) {
    workers |= 1u << worker;
    ++arrived;
    while (arrived < 3) std::this_thread::yield();
  });
  CHECK(workers == 0b111);
}

void calls_inside_and_beside_one_another_get_their_threads() {
  Monitor monitor;
  std::thread beside([] {
    for (int call = 0; call < 20; ++call) meet_in_threes();
  });
  parallel_for(20, 2, monitor, [](std::size_t, unsigned) { meet_in_threes(); });
  beside.join();
}

void threads_that_have_ended_are_replaced() {
  std::this_thread::sleep_for(std::chrono::milliseconds(1200));
  meet_in_threes();
}

// Most of these end before another thread has woken.
void short_calls_lose_no_task() {
  Monitor monitor;
  std::atomic<int> runs{0};
  for (int call = 0; call < 2000; ++call) {
    parallel_for(3, 3, monitor, [&](std::size_t, unsigned) { ++runs; });
  }
  CHECK(runs == 6000);
}

}  // namespace

int main() {
  every_task_runs_once_and_is_reported();
  a_throwing_poll_stops_endless_workers();
  calls_inside_and_beside_one_another_get_their_threads();
  short_calls_lose_no_task();
  threads_that_have_ended_are_replaced();
}
