// Memory that suits the widest vectors.
#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace sympatry {

inline constexpr std::size_t kWidest = 8;  // lanes

// A count, rounded up to whole vectors.
template <class Count>
constexpr Count padded(Count count) {
  constexpr Count kStep = kWidest;
  return (count + kStep - 1) / kStep * kStep;
}

template <class T>
struct Aligned {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{kWidest * sizeof(double)};

  Aligned() = default;
  template <class U>
  Aligned(const Aligned<U>&) {}
  T* allocate(std::size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), kAlignment)); }
  void deallocate(T* memory, std::size_t) { ::operator delete(memory, kAlignment); }
  bool operator==(const Aligned&) const = default;
};

using Doubles = std::vector<double, Aligned<double>>;

// Makes room for `count`, keeping what it holds.
inline void grow_to(Doubles& values, std::size_t count) {
  if (values.size() < count) values.resize(count);
}

}  // namespace sympatry
