// The null for short, well-filled tables. Each byte of a vector belongs to a different shuffle, so
// kBytes permutations are built at once, by comparisons alone and with no scattered memory access.

constexpr std::size_t kParts = kBytes / kLanes;  // vectors of reals per vector of bytes
constexpr std::size_t kShufflesPerStream = sizeof(std::uint64_t);

constexpr std::array<std::uint16_t, kMostDenseRows + 1> kRejectBelow = [] {
  std::array<std::uint16_t, kMostDenseRows + 1> remainders{};
  for (unsigned n = 1; n < remainders.size(); ++n) remainders[n] = std::uint16_t(65536 % n);
  return remainders;
}();

// Bytes exactly uniform on 0 … bound − 1, from 16 bits each (Lemire 2019). A stream that holds a
// rejected draw makes all eight of its draws again.
inline Bytes bytes_below(Streams& streams, std::size_t bound) {
  const Shorts n = Shorts{} + std::uint16_t(bound), limit = Shorts{} + kRejectBelow[bound];
  Words even = streams.next(), odd = streams.next();
  for (;;) {
    const Shorts a = Shorts(even) * n, b = Shorts(odd) * n;
    const Shorts least = a < b ? a : b;
    if (!any_under(least, limit)) [[likely]] {
      return Bytes(high_product(Shorts(even), n) | high_product(Shorts(odd), n) << 8);
    }
    const Truths rejected = Words(least < limit) != 0;
    even = rejected ? streams.next(rejected) : even;
    odd = rejected ? streams.next(rejected) : odd;
  }
}

inline Bytes bytes_of(std::size_t value) { return Bytes{} + static_cast<std::int8_t>(value); }

// Steps down by one where it is under the threshold.
inline Bytes make_room(Bytes place, Bytes threshold) {
#if SYMPATRY_VECTOR_BYTES == 64
  const __mmask64 under = _mm512_cmpgt_epi8_mask(__m512i(threshold), __m512i(place));
  return Bytes(_mm512_mask_add_epi8(__m512i(place), under, __m512i(place), _mm512_set1_epi8(-1)));
#else
  return place + (threshold > place);
#endif
}

// Shuffles by insertion. Item i takes one of the top i + 1 places at random, and the earlier items
// at or under that place step down. The top place is 126, so that one above it still fits a signed
// byte. That is n²/2 steps, but each serves kBytes shuffles and none waits for another item.
inline void shuffle_slots(Streams& shared, const Layout& layout, Bytes* thresholds, Bytes* slots) {
  constexpr std::size_t kTile = 6;
  using Wrapping = std::uint8_t __attribute__((vector_size(kBytes)));
  Streams streams = shared;
  std::size_t begin = 0;
  for (const std::size_t end : layout.group_ends) {
    const std::size_t n = end - begin;
    for (std::size_t i = 0; i < n; ++i) {
      thresholds[i] = Bytes(127 - Wrapping(bytes_below(streams, i + 1)));
    }
    // No place is under these, so the last tile may run past the end.
    for (std::size_t i = n; i < n + kTile; ++i) thresholds[i] = bytes_of(128);
    for (std::size_t first = 0; first < n; first += kTile) {
      Bytes places[kTile];
#pragma GCC unroll 6
      for (std::size_t k = 0; k < kTile; ++k) {
        for (std::size_t j = 0; j < k; ++j) places[j] = make_room(places[j], thresholds[first + k]);
        places[k] = Bytes(Wrapping(thresholds[first + k]) - 1);
      }
      for (std::size_t i = first + kTile; i < n; ++i) {
        for (Bytes& place : places) place = make_room(place, thresholds[i]);
      }
#pragma GCC unroll 6
      for (std::size_t k = 0; k < kTile; ++k) {
        if (first + k >= n) break;
        slots[layout.row_of_slot[begin + first + k]] =
            Bytes(Wrapping(bytes_of(126 + begin)) - Wrapping(places[k]));
      }
    }
    begin = end;
  }
  shared = streams;
}

inline const std::uint8_t* codes_of(const Bytes* row, std::size_t part) {
  return reinterpret_cast<const std::uint8_t*>(row) + part * kLanes;
}

// Turns a shuffled column's slots into codes, and adds its counts to the rows' totals.
struct AddToTotals {
  std::size_t rows;
  Bytes* codes;
  Reals* totals;  // [row][part]

  template <class Table>
  void with(const Table& lookup) const {
    for (std::size_t row = 0; row < rows; ++row) codes[row] = lookup.encode(codes[row], rows);
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t part = 0; part < kParts; ++part) {
        totals[row * kParts + part] += lookup(codes_of(codes + row, part)).count;
      }
    }
  }
};

template <bool log_frequency>
struct Regress {
  std::size_t rows;
  const Bytes* codes;
  const Reals* scales;  // [row][part]
  Point* points;
  Moments* moments;  // [part]

  template <class Table>
  void with(const Table& lookup) const {
    for (std::size_t part = 0; part < kParts; ++part) {
      Regression regression(points);
      Cell now = lookup(codes_of(codes, part));
#pragma GCC unroll 2
      for (std::size_t row = 0; row + 1 < rows; ++row) {
        const Cell next = lookup(codes_of(codes + row + 1, part));
        const Reals scale = scales[row * kParts + part];
        regression.add(log_frequency ? now.log + scale : now.count * scale, next.log - now.log);
        now = next;
      }
      moments[part] = regression.moments();
    }
  }
};

struct TestCancelling {
  const Design& design;
  const Bytes* codes;
  std::size_t part, lane;
  bool& cancels;

  template <class Table>
  [[gnu::noinline]] void with(const Table& lookup) const {
    cancels = growth_cancels(design, [&](std::size_t row) -> double {
      return lookup(codes_of(codes + row, part)).count[lane];
    });
  }
};

void dense_null(const NullBlock& block, Scratch& scratch) {
  const Plan& plan = block.plan;
  const std::size_t rows = block.design.rows(), columns = plan.columns.size();
  const bool log_frequency = block.design.log_frequency;
  Carver carver(scratch, rows * (columns + kParts + 2) + 8);
  Reals* const scales = carver.take<Reals>(rows * kParts);
  Point* const points = carver.take<Point>(rows + 4);
  Bytes* const thresholds = reinterpret_cast<Bytes*>(points);  // the two are never needed together
  Bytes* const codes = carver.take<Bytes>(rows * columns);

  for (std::size_t done = 0; done < block.patterns.size(); done += kBytes) {
    Streams streams({block.seed}, (block.first + done) / kShufflesPerStream);
    std::memset(scales, 0, rows * kParts * sizeof(Reals));
    for (std::size_t c = 0; c < columns; ++c) {
      shuffle_slots(streams, block.layout, thresholds, codes + c * rows);
      with_lookup(plan, c, AddToTotals{rows, codes + c * rows, scales});
    }
    for (std::size_t i = 0; i < rows * kParts; ++i) {
      scales[i] = row_scale(scales[i], block.design.paired[i / kParts], log_frequency);
    }

    Pattern patterns[kParts] = {};
    Moments moments[kParts];
    for (std::size_t c = 0; c < columns; ++c) {
      if (!plan.columns[c].fitted) continue;
      if (log_frequency) {
        with_lookup(plan, c, Regress<true>{rows, codes + c * rows, scales, points, moments});
      } else {
        with_lookup(plan, c, Regress<false>{rows, codes + c * rows, scales, points, moments});
      }
      for (std::size_t part = 0; part < kParts; ++part) {
        patterns[part].add(moments[part], plan.columns[c], block.design, [&](std::size_t lane) {
          bool cancels = false;
          with_lookup(plan, c, TestCancelling{block.design, codes + c * rows, part, lane, cancels});
          return cancels;
        });
      }
    }
    for (std::size_t part = 0; part < kParts; ++part) {
      patterns[part].write(block.patterns, done + part * kLanes);
    }
  }
}
