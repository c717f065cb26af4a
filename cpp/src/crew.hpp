// Threads that wait between calls, since starting one costs as much as a short kernel gains from
// it.
//
// A caller offers seats at a job, works at it itself, and then closes it. It waits only for the
// threads that took a seat, so a job is finished even if none comes. Jobs may be open side by side,
// or one inside another. A thread that has had no job for a second ends.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>

namespace sympatry {

class SharedJob {
 public:
  // Up to `seats` other threads call `work`, each with its own number from 1. It must not throw.
  SharedJob(unsigned seats, std::function<void(unsigned)> work);
  SharedJob(const SharedJob&) = delete;

  // Lets no more threads in, and says whether those inside left within the time. The job must live
  // until they have.
  bool close(std::chrono::milliseconds patience);

 private:
  friend class Crew;

  std::function<void(unsigned)> work_;
  unsigned seats_, taken_ = 0;
  std::atomic<unsigned> inside_{0};
};

}  // namespace sympatry
