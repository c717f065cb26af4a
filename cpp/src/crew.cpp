#include "crew.hpp"

#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#ifndef _WIN32
#include <pthread.h>
#endif

namespace sympatry {
namespace {

constexpr std::chrono::seconds kLongestIdle{1};

// About the length of a short task. To fall asleep and be woken would take as long.
constexpr std::chrono::microseconds kLongestSpin{200};

}  // namespace

class Crew {
 public:
  // It is never destroyed, since its threads may outlive main.
  static Crew*& current() {
    static Crew* crew = first();
    return crew;
  }

  void open(SharedJob& job) {
    std::unique_lock lock(mutex_);
    open_.push_back(&job);
    free_seats_ += job.seats_;
    try {
      for (; idle_ < free_seats_; ++idle_) std::thread([this] { serve(); }).detach();
    } catch (const std::system_error&) {
      // The system has no more threads to give; those already started share the tasks.
    }
    lock.unlock();
    for (unsigned seat = 0; seat < job.seats_; ++seat) opened_.notify_one();
  }

  bool close(SharedJob& job, std::chrono::milliseconds patience) {
    std::unique_lock lock(mutex_);
    if (std::erase(open_, &job)) free_seats_ -= job.seats_ - job.taken_;
    lock.unlock();

    const auto is_empty = [&job] { return job.inside_ == 0; };
    const auto until = std::chrono::steady_clock::now() + kLongestSpin;
    while (std::chrono::steady_clock::now() < until) {
      if (is_empty()) return true;
    }
    lock.lock();
    return left_.wait_for(lock, patience, is_empty);
  }

 private:
  static Crew* first() {
#ifndef _WIN32
    // A forked process has none of its parent's threads, and may find their lock taken.
    pthread_atfork(nullptr, nullptr, [] { current() = new Crew; });
#endif
    return new Crew;
  }

  void serve() {
    std::unique_lock lock(mutex_);
    while (opened_.wait_for(lock, kLongestIdle, [this] { return !open_.empty(); })) {
      SharedJob& job = *open_.back();
      const unsigned seat = ++job.taken_;
      if (seat == job.seats_) open_.pop_back();
      --free_seats_;
      --idle_;
      ++job.inside_;

      lock.unlock();
      job.work_(seat);
      lock.lock();

      ++idle_;
      --job.inside_;  // The job may be gone from here on.
      left_.notify_all();
    }
    --idle_;
  }

  std::mutex mutex_;
  std::condition_variable opened_, left_;
  std::vector<SharedJob*> open_;  // the jobs that have a free seat
  unsigned free_seats_ = 0, idle_ = 0;
};

SharedJob::SharedJob(unsigned seats, std::function<void(unsigned)> work)
    : work_(std::move(work)), seats_(seats) {
  if (seats_ > 0) Crew::current()->open(*this);
}

bool SharedJob::close(std::chrono::milliseconds patience) {
  return seats_ == 0 || Crew::current()->close(*this, patience);
}

}  // namespace sympatry
