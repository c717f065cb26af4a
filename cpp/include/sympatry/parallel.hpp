// Threads, progress and interruption, shared by the kernels.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <thread>

namespace sympatry {

// Connects a running kernel to its caller. Create it on the thread that calls the kernel.
class Monitor {
 public:
  // Runs on the creating thread only, about 20 times a second, with the units of work finished
  // since its last call. It stops the kernel by throwing.
  using Poll = std::function<void(std::uint64_t)>;

  explicit Monitor(Poll poll = {});

  void advance(std::uint64_t units) { unreported_.fetch_add(units, std::memory_order_relaxed); }

  // Throws when the work must stop. Costs a clock read: call it every 0.01 to 50 ms of work.
  void check();

  // Polls now. Only for the creating thread.
  void report();

  void cancel() { cancelled_.store(true, std::memory_order_relaxed); }

 private:
  Poll poll_;
  std::thread::id owner_;
  std::chrono::steady_clock::time_point next_poll_;
  std::atomic<std::uint64_t> unreported_{0};
  std::atomic<bool> cancelled_{false};
};

// How many workers parallel_for uses: the size to give per-worker scratch space.
unsigned worker_count(std::size_t tasks, unsigned threads);

// Calls body(task, worker) for every task below `tasks`, handed out in order as workers fall free.
// The calling thread is worker 0. The first exception stops every worker and is rethrown.
void parallel_for(std::size_t tasks, unsigned threads, Monitor& monitor,
                  const std::function<void(std::size_t, unsigned)>& body);

}  // namespace sympatry
