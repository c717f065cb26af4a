// The same arithmetic on every thread under Windows.
//
// MinGW computes exp, log and long double in the x87 unit. Threads that MinGW starts keep 64 bits
// there, but Python's keep 53, so a result would depend on which thread took which task.
#pragma once

namespace sympatry {

// Gives this thread all 64 bits for as long as it lives. Other systems always have them.
class FullPrecision {
#if defined(_WIN32) && defined(__x86_64__)
 public:
  FullPrecision() {
    asm volatile("fnstcw %0" : "=m"(before_));
    load(before_ | kPrecisionBits);
  }
  FullPrecision(const FullPrecision&) = delete;
  ~FullPrecision() { load(before_); }

 private:
  static constexpr unsigned short kPrecisionBits = 0x300;
  static void load(unsigned short word) { asm volatile("fldcw %0" : : "m"(word) : "memory"); }
  unsigned short before_;
#endif
};

}  // namespace sympatry
