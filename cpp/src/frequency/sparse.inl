// The null for long or mostly empty tables. Only positive counts are placed, each by one step of a
// Fisher–Yates shuffle, so the cost does not depend on the zeros. Each lane is a shuffle. Memory is
// reached one lane at a time, which measured quicker than gather and scatter instructions.

// A row or slot in each lane, as row·kLanes + lane: its offset in an array of vectors.
using Offset = std::uint32_t;
using Offsets = Offset __attribute__((vector_size(kBytes / 2)));

// Cells between two looks at the monitor. Their offsets fit the first-level cache.
constexpr std::size_t kCellsPerCheck = 512;

inline Offsets offsets_of(Offsets rows) {
  Offsets lanes{};
  for (Offset lane = 0; lane < kLanes; ++lane) lanes[lane] = lane;
  return rows * kLanes + lanes;
}

// The slot to swap with, exactly uniform (Lemire 2019), from the low halves of `bits`.
inline Offsets pick_slot(Streams& streams, Words bits, const Swap& swap) {
  const Words choices = Words{} + swap.choices;
  for (;;) {
    const Words product = low_product(bits, choices);
    const Truths rejected = Truths(product & 0xffffffff) < std::int64_t{swap.reject_below};
    if (!any(rejected)) [[likely]] {
      return offsets_of(__builtin_convertvector(product >> 32, Offsets) + swap.slot);
    }
    bits = rejected ? streams.next(rejected) : bits;
  }
}

// Gives every cell a row. `order` is left as it falls from one column to the next, since a
// Fisher–Yates shuffle is uniform from any starting order.
inline void place_cells(Streams streams, const Plan& plan, Offset* order, Offset* placed,
                        double* totals, Monitor& monitor) {
  const Swap* const swaps = plan.swaps.data();
  for (std::size_t begin = 0; begin < plan.swaps.size(); begin += kCellsPerCheck) {
    monitor.check();
    const std::size_t end = std::min(plan.swaps.size(), begin + kCellsPerCheck);
    Words bits{};
    for (std::size_t cell = begin; cell < end; ++cell) {
      bits = cell % 2 == 0 ? streams.next() : bits >> 32;
      reinterpret_cast<Offsets*>(placed)[cell] = pick_slot(streams, bits, swaps[cell]);
    }
    for (std::size_t cell = begin; cell < end; ++cell) {
      Offset* const here = order + swaps[cell].slot * kLanes;
      Offset* const rows = placed + cell * kLanes;
      const double count = plan.count[cell];
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        const Offset picked = rows[lane], row = order[picked];
        order[picked] = here[lane];
        here[lane] = rows[lane] = row;
        totals[row] += count;
      }
    }
  }
}

inline Reals gather(const double* table, const Offset* rows) {
  Reals values{};
  for (std::size_t lane = 0; lane < kLanes; ++lane) values[lane] = table[rows[lane]];
  return values;
}

inline void scatter(double* table, const Offset* rows, double value) {
  for (std::size_t lane = 0; lane < kLanes; ++lane) table[rows[lane]] = value;
}

// `logs` is NaN throughout, before and after.
inline Moments regress_column(const NullBlock& block, const Column& column, const Offset* placed,
                              const double* scales, double* logs, Point* points) {
  const double* const count = block.plan.count.data();
  const double* const log = block.plan.log.data();
  const bool log_frequency = block.design.log_frequency;
  for (std::size_t cell = column.begin; cell < column.end; ++cell) {
    scatter(logs, placed + cell * kLanes, log[cell]);
  }
  Regression regression(points);
  for (std::size_t cell = column.begin; cell < column.end; ++cell) {
    const Reals scale = gather(scales, placed + cell * kLanes);
    regression.add(log_frequency ? log[cell] + scale : count[cell] * scale,
                   gather(logs + kLanes, placed + cell * kLanes) - log[cell]);
  }
  const std::size_t rows = block.design.rows();
  if ((column.end - column.begin) * kLanes > rows) {
    for (std::size_t row = 0; row < rows; ++row) reinterpret_cast<Reals*>(logs)[row] = all(kNan);
  } else {
    for (std::size_t cell = column.begin; cell < column.end; ++cell) {
      scatter(logs, placed + cell * kLanes, kNan);
    }
  }
  return regression.moments();
}

// `spare` has a vector for each row, and is NaN throughout, before and after.
[[gnu::noinline]] bool lane_cancels(const NullBlock& block, const Column& column,
                                    const Offset* placed, double* spare, std::size_t lane) {
  for (std::size_t cell = column.begin; cell < column.end; ++cell) {
    spare[placed[cell * kLanes + lane]] = block.plan.count[cell];
  }
  const bool cancels =
      growth_cancels(block.design, [&](std::size_t row) { return spare[row * kLanes + lane]; });
  for (std::size_t cell = column.begin; cell < column.end; ++cell) {
    spare[placed[cell * kLanes + lane]] = kNan;
  }
  return cancels;
}

void sparse_null(const NullBlock& block, Scratch& scratch, Monitor& monitor) {
  const Plan& plan = block.plan;
  const std::size_t rows = block.design.rows(), cells = plan.count.size();
  const bool log_frequency = block.design.log_frequency;
  Carver carver(scratch, 5 * rows + cells / 2 + 2);
  Reals* const scales = carver.take<Reals>(rows);
  Reals* const logs = carver.take<Reals>(rows + 1);
  Point* const points = carver.take<Point>(rows);
  Offsets* const order = carver.take<Offsets>(rows);
  Offset* const placed = carver.take<Offset>(cells * kLanes);
  for (std::size_t row = 0; row <= rows; ++row) logs[row] = all(kNan);

  for (std::size_t done = 0; done < block.patterns.size(); done += kLanes) {
    for (std::size_t i = 0; i < rows; ++i) {
      order[i] = offsets_of(Offsets{} + block.layout.row_of_slot[i]);
      scales[i] = Reals{};
    }
    place_cells(Streams({block.seed}, block.first + done), plan, reinterpret_cast<Offset*>(order),
                placed, reinterpret_cast<double*>(scales), monitor);
    for (std::size_t row = 0; row < rows; ++row) {
      scales[row] = row_scale(scales[row], block.design.paired[row], log_frequency);
    }

    Pattern pattern{};
    for (const Column& column : plan.columns) {
      if (column.begin / kCellsPerCheck != column.end / kCellsPerCheck) monitor.check();
      if (!column.fitted) continue;
      const Moments moments =
          regress_column(block, column, placed, reinterpret_cast<double*>(scales),
                         reinterpret_cast<double*>(logs), points);
      pattern.add(moments, column, block.design, [&](std::size_t lane) {
        return lane_cancels(block, column, placed, reinterpret_cast<double*>(logs), lane);
      });
    }
    pattern.write(block.patterns, done);
  }
}
