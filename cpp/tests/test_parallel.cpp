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

}  // namespace

int main() {
  every_task_runs_once_and_is_reported();
  a_throwing_poll_stops_endless_workers();
}
