// Proofs of stability and instability that need no eigenvalues. Norms are Frobenius norms.

// A k × k matrix in every lane, padded to whole tiles.
struct Square {
  static constexpr int kTile = 3;
  static int stride_for(int k) { return (k + kTile - 1) / kTile * kTile; }

  Vec* entries;
  int k, stride;

  Vec* operator[](int i) const { return entries + i * stride; }

  void pad() const {
    for (int extra = k; extra < stride; ++extra) {
      for (int i = 0; i < stride; ++i) (*this)[i][extra] = (*this)[extra][i] = all(0);
    }
  }

  Vec norm() const {
    Vec total = all(0);
    for (int i = 0; i < k; ++i) {
      Vec sum = all(0);
      for (int j = 0; j < k; ++j) sum = add_product(sum, (*this)[i][j], (*this)[i][j]);
      total += sum;
    }
    return root(total);
  }
};

// Both are padded with zeros. Gives the product's norm.
inline Vec multiply(const Square& a, const Square& b, const Square& product) {
  constexpr int kTile = Square::kTile;
  Vec total[kTile] = {};
  for (int i = 0; i < a.k; i += kTile) {
    for (int j = 0; j < a.k; j += kTile) {
      Vec sum[kTile][kTile] = {};
      const Vec *left = a[i], *right = b[0] + j;
      for (int l = 0; l < a.k; ++l, ++left, right += a.stride) {
#pragma GCC unroll 9
        for (int t = 0; t < kTile * kTile; ++t) {
          Vec& entry = sum[t / kTile][t % kTile];
          entry = add_product(entry, left[t / kTile * a.stride], right[t % kTile]);
        }
      }
#pragma GCC unroll 9
      for (int t = 0; t < kTile * kTile; ++t) {
        const Vec entry = product[i + t / kTile][j + t % kTile] = sum[t / kTile][t % kTile];
        total[t % kTile] = add_product(total[t % kTile], entry, entry);
      }
    }
  }
  return root(total[0] + total[1] + total[2]);
}

// A matrix Z whose eigenvalues μ decide stability: Re μ > 0, or |1 − μ| < 1 for the yearly map.
struct Damping {
  Square z, spare[2];
  Flags known;  // where the abundances are known well enough
  Vec norm;
  Vec error;   // of Z, with room for the rounding of one product with it
  Vec margin;  // eigenvalues this far from the boundary are not borderline, with room to spare

  Damping(const Dynamics& dynamics, const Lot& lot, Doubles& scratch) {
    const int k = lot.size, stride = Square::stride_for(k), area = stride * stride;
    grow_to(scratch, (3 * area + 7 * k) * kLanes);
    Vec* const memory = reinterpret_cast<Vec*>(scratch.data());
    z = {memory, k, stride};
    spare[0] = {memory + area, k, stride};
    spare[1] = {memory + 2 * area, k, stride};
    Bounded* const rows = reinterpret_cast<Bounded*>(spare[0].entries);
    Bounded* const x = rows + k * (k + 1);
    Vec *const left = memory + 3 * area + 4 * k, *const right = left + k, *const rate = right + k;

    const Gatherer gather(dynamics.balanced, lot);
    for (int i = 0; i < k; ++i) {
      Bounded* const row = rows + i * (k + 1);
      Vec* const copy = z[i];
      const auto take = [&](int j, Vec entry) { row[j] = {copy[j] = entry, all(kTiny)}; };
      row[k] = {gather.row(i, k, take), all(kTiny)};
    }
    known = solve<Ordinary>(rows, k, x);
    if (!any(known)) return;

    Vec doubt = all(0x1p-46);  // the greatest relative error of an abundance
    for (int i = 0; i < k; ++i) {
      const Vec own = Ordinary::error(x[i]);
      known = above(known, x[i].value, own * all(1024));
      doubt = max(doubt, own / x[i].value);
      rate[i] = gather.of(dynamics.rate.data(), i);
      const Vec pace = root(rate[i] * x[i].value), scale = gather.of(dynamics.scale.data(), i);
      left[i] = pace * scale, right[i] = pace / scale;
    }
    Vec reference = all(0), squares = all(0);  // the first is the norm that defines borderline
    for (int i = 0; i < k; ++i) {
      Vec* const row = z[i];
      Vec sum = all(0), row_squares = all(0);
      for (int j = 0; j < k; ++j) {
        sum = add_product(sum, abs(row[j]), x[j].value);
        const Vec entry = row[j] = row[j] * left[i] * right[j];
        row_squares = add_product(row_squares, entry, entry);
      }
      reference = max(reference, sum * rate[i]);
      squares += row_squares;
    }
    norm = root(squares);
    known = above(above(known, norm, all(0x1p-100)), all(0x1p100), norm);
    error = norm * doubt * all(4);
    margin = add_product(all(2 * kStabilityTolerance), doubt, all(64)) * max(reference, norm);
  }
};

// Lyapunov: if Z + Zᵀ − 2m·I is positive definite, Re μ > m. Less ZᵀZ too, it gives |1 − μ| < 1 −
// m.
Proofs certify(const Dynamics& dynamics, const Lot& lot, Doubles& scratch) {
  const Damping damping(dynamics, lot, scratch);
  if (!any(damping.known)) return {};
  const int k = lot.size;
  const Square z = damping.z, h = damping.spare[0];
  const bool yearly = dynamics.is_yearly();
  Flags definite = damping.known;
  Vec inverse[kMaxSpecies];
  // H = L·D·Lᵀ, a row at a time. Row i holds L·D below the diagonal, and column i holds L above it.
  for (int i = 0; i < k; ++i) {
    Vec* const row = h[i];
    for (int j = 0; j <= i; ++j) row[j] = z[i][j] + z[j][i];
    if (yearly) {
      for (int l = 0; l < k; ++l) {
        const Vec *const other = z[l], multiple = other[i];
        for (int j = 0; j <= i; ++j) row[j] = sub_product(row[j], multiple, other[j]);
      }
    }
    row[i] -= damping.margin * all(2);
    for (int c = 0; c < i; ++c) {
      const Vec multiple = row[c];
      Vec* const column = h[c];
      column[i] = multiple * inverse[c];
      for (int j = c + 1; j <= i; ++j) row[j] = sub_product(row[j], multiple, column[j]);
    }
    definite = above(definite, row[i], all(0));
    inverse[i] = all(1) / row[i];
  }
  return {lane_bits(definite), 0};
}

// In place, without exchanges. The caller checks the result.
inline void invert(const Square& a) {
  for (int c = 0; c < a.k; ++c) {
    Vec* const top = a[c];
    const Vec inverse = all(1) / top[c];
    top[c] = all(1);
    for (int j = 0; j < a.k; ++j) top[j] *= inverse;
    for (int i = 0; i < a.k; ++i) {
      if (i == c) continue;
      Vec* const row = a[i];
      const Vec multiple = row[c];
      row[c] = all(0);
      for (int j = 0; j < a.k; ++j) row[j] = sub_product(row[j], multiple, top[j]);
    }
  }
}

// Sets `to` to factor·from + shift·I.
inline void combine(const Square& to, Vec factor, const Square& from, Vec shift) {
  for (int i = 0; i < to.k; ++i) {
    for (int j = 0; j < to.k; ++j) to[i][j] = factor * from[i][j];
    to[i][i] += shift;
  }
}

// Sets spare[0] to (σ − Z)(σ + Z)⁻¹, whose eigenvalues are inside the unit circle where Re μ > 0.
// Gives a bound on its error.
inline Vec cayley(const Damping& damping, Vec sigma) {
  const Square inverse = damping.spare[0], shifted = damping.spare[1], residual = damping.z;
  shifted.pad();
  combine(shifted, all(1), damping.z, sigma);
  combine(inverse, all(1), damping.z, sigma);
  invert(inverse);
  multiply(shifted, inverse, residual);
  for (int i = 0; i < residual.k; ++i) residual[i][i] -= all(1);
  const Vec size = inverse.norm();
  const Vec missed = add_product(residual.norm(), damping.error * all(2), size);
  combine(inverse, sigma * all(2), inverse, all(-1));
  return choose(above(every_lane(), all(0.25), missed),
                add_product(all(0x1p-48), sigma * size, missed * all(4)), all(HUGE_VAL));
}

// M is the yearly Jacobian, or Z's Cayley transform. ‖Mᴺ‖ < 0.9 puts its spectral radius below
// 1 − 0.1/N, and |trace Mᴺ| > 1.25k puts it above 1 + 0.2/N. For the transform, either keeps the
// leading μ at least σ/(40N) from the imaginary axis.
Proofs square(const Dynamics& dynamics, const Lot& lot, Doubles& scratch) {
  const Damping damping(dynamics, lot, scratch);
  if (!any(damping.known)) return {};
  const int k = lot.size;
  Square power = damping.spare[0], next = damping.spare[1];
  power.pad();
  Vec error = damping.error + all(0x1p-48), gap = all(0.1);
  if (dynamics.is_yearly()) {
    combine(power, all(-1), damping.z, all(1));
  } else {
    const Vec sigma = damping.norm * all(0.35 / std::sqrt(k));
    error = cayley(damping, sigma);
    gap = sigma * all(1.0 / 40);
  }
  Flags open = damping.known, stable = Flags{}, unstable = Flags{};
  for (Vec norm = power.norm();; gap *= all(0.5), std::swap(power, next)) {
    open = above(above(open, gap, damping.margin), all(1), error);
    Vec trace = all(0);
    for (int i = 0; i < k; ++i) trace += power[i][i];
    const Flags inside = above(open, all(0.9), norm + error);
    const Flags outside = above(open, abs(trace), (all(1.25) + error) * all(k));
    stable |= inside, unstable |= outside;
    open ^= inside | outside;
    if (!any(open)) return {lane_bits(stable), lane_bits(unstable)};
    // Finished lanes would shrink to subnormal numbers, which are slow.
    if (any(above(above(every_lane(), norm, all(0)), all(0x1p-64), norm))) {
      for (int i = 0; i < k * power.stride; ++i) power.entries[i] = keep(open, power.entries[i]);
    }
    error = add_product(error * (norm + norm + error), norm * norm, all(0x1p-46));
    norm = multiply(power, power, next);
  }
}

constexpr LotKernels kLotKernels{kLanes, judge, judge_precisely, certify, square};
