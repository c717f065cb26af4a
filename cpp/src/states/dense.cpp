#include "dense.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <type_traits>

#include "sympatry/vectors.hpp"

namespace sympatry::states {
namespace {

#define SYMPATRY_KERNELS "states/dense.inl"
#include "sympatry/each_path.inl"

}  // namespace

const Dense& dense(Simd path) { return SYMPATRY_ON_PATH(path, kDense); }

void update(const Dense& dense, double* out, Strided base, int length, int columns, Strided left,
            Strided right, int count, unsigned threads, Monitor& monitor) {
  constexpr int kShare = 64;
  const bool large = 1.0 * length * columns * count > 4e6;
  if (large) monitor.check();
  if (!large || threads == 1) return dense.update(out, base, length, columns, left, right, count);
  parallel_for((columns + kShare - 1) / kShare, threads, monitor, [&](std::size_t task, unsigned) {
    const int j = static_cast<int>(task) * kShare;
    dense.update(out + j * base.stride, {base[j], base.stride}, length,
                 std::min(kShare, columns - j), left, {right.first + j, right.stride}, count);
  });
}

void Deferred::begin(const double* base, int length, int columns) {
  base_ = base, length_ = length, columns_ = columns, width_ = padded(columns), count_ = 0;
  grow_to(left_, kMostDeferred * length_);
  grow_to(right_, kMostDeferred * width_);
}

const double* Deferred::column(int j) {
  double* const out = left_.data() + count_ * length_;
  dense_.combine(out, base_ + std::ptrdiff_t{j} * length_, length_, {left_.data(), length_},
                 {right_.data() + j, width_}, count_);
  return out;
}

const double* Deferred::row(int i) {
  double* const out = right_.data() + count_ * width_;
  if (width_ > 0) std::fill_n(out + width_ - kPadding, kPadding, 0.0);
  const Strided entries{base_ + i, length_};
  for (int j = 0; j < columns_; ++j) out[j] = *entries[j];
  dense_.combine(out, out, width_, {right_.data(), width_}, {left_.data() + i, length_}, count_);
  return out;
}

// With pivot p, the new matrix is the old less (column + eᵢ)(row − eⱼ)ᵀ / p.
const double* Deferred::exchange(int i, int j) {
  double* const left = left_.data() + count_ * length_;
  double* const right = right_.data() + count_ * width_;
  const double inverse = 1 / left[i];
  dense_.scale(right, width_, inverse);
  right[j] = 1 - inverse;
  left[i] += 1;
  if (++count_ == kMostDeferred) {
    grow_to(own_, std::size_t(length_) * columns_);
    write(own_.data());
  }
  return right;
}

void Deferred::write(double* out) {
  if (count_ == 0 && out == base_) return;
  update(dense_, out, {base_, length_}, length_, columns_, {left_.data(), length_},
         {right_.data(), width_}, count_, threads_, monitor_);
  base_ = out, count_ = 0;
}

}  // namespace sympatry::states
