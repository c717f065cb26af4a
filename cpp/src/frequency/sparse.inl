// The null for long or mostly empty tables. Only positive counts are placed, each by one step of a
// Fisher–Yates shuffle, so the cost does not depend on the zeros. Each lane is a shuffle.

using RowNumbers = std::uint32_t __attribute__((vector_size(kBytes / 2)));

// Cells between two looks at the monitor.
constexpr std::size_t kCellsPerCheck = 1 << 16;

// The slot to swap with, exactly uniform (Lemire 2019), from the low halves of `bits`.
inline Words pick_slot(Streams& streams, Words bits, const Swap& swap) {
  const Words choices = Words{} + swap.choices;
  for (;;) {
    const Words product = low_product(bits, choices);
    const Truths rejected = Truths(product & 0xffffffff) < std::int64_t{swap.reject_below};
    if (!any(rejected)) [[likely]] {
      return (product >> 32) + swap.slot;
    }
    bits = rejected ? streams.next(rejected) : bits;
  }
}

// Gives every cell a row. `order` is left as it falls from one column to the next, since a
// Fisher–Yates shuffle is uniform from any starting order. Its reals only carry the rows' bits.
inline void place_cells(Streams streams, const Plan& plan, Reals* order, RowNumbers* placed,
                        Reals* totals, Monitor& monitor) {
  Words bits{};
  for (std::size_t cell = 0; cell < plan.swaps.size(); ++cell) {
    if ((cell + 1) % kCellsPerCheck == 0) monitor.check();
    const Swap& swap = plan.swaps[cell];
    bits = cell % 2 == 0 ? streams.next() : bits >> 32;
    const Words picked = pick_slot(streams, bits, swap);
    const Reals row = gather(order, picked);
    scatter(order, picked, order[swap.slot]);
    order[swap.slot] = row;
    placed[cell] = __builtin_convertvector(Words(row), RowNumbers);
    scatter(totals, Words(row), gather(totals, Words(row)) + plan.count[cell]);
  }
}

inline Words widen(RowNumbers rows) { return __builtin_convertvector(rows, Words); }

// `logs` is NaN throughout, before and after.
inline Moments regress_column(const NullBlock& block, const Column& column,
                              const RowNumbers* placed, const Reals* scales, Reals* logs,
                              Point* points) {
  const double* const count = block.plan.count.data();
  const double* const log = block.plan.log.data();
  const bool log_frequency = block.design.log_frequency;
  for (std::size_t cell = column.begin; cell < column.end; ++cell) {
    scatter(logs, widen(placed[cell]), all(log[cell]));
  }
  Regression regression(points);
  for (std::size_t cell = column.begin; cell < column.end; ++cell) {
    const Words row = widen(placed[cell]);
    const Reals scale = gather(scales, row);
    regression.add(log_frequency ? log[cell] + scale : count[cell] * scale,
                   gather(logs + 1, row) - log[cell]);
  }
  const std::size_t rows = block.design.rows();
  if ((column.end - column.begin) * kLanes > rows) {
    for (std::size_t row = 0; row < rows; ++row) logs[row] = all(kNan);
  } else {
    for (std::size_t cell = column.begin; cell < column.end; ++cell) {
      scatter(logs, widen(placed[cell]), all(kNan));
    }
  }
  return regression.moments();
}

void sparse_null(const NullBlock& block, Scratch& scratch, Monitor& monitor) {
  const Plan& plan = block.plan;
  const std::size_t rows = block.design.rows(), cells = plan.count.size();
  const bool log_frequency = block.design.log_frequency;
  Carver carver(scratch, 4 * rows + cells / 2 + 2);
  Reals* const scales = carver.take<Reals>(rows);
  Reals* const order = carver.take<Reals>(rows + 1);
  Reals* const logs = order;  // the two are never needed together
  Point* const points = carver.take<Point>(rows);
  RowNumbers* const placed = carver.take<RowNumbers>(cells);

  for (std::size_t done = 0; done < block.patterns.size(); done += kLanes) {
    for (std::size_t i = 0; i < rows; ++i) {
      order[i] = Reals(Words{} + block.layout.row_of_slot[i]);
      scales[i] = Reals{};
    }
    place_cells(Streams({block.seed}, block.first + done), plan, order, placed, scales, monitor);
    for (std::size_t row = 0; row < rows; ++row) {
      scales[row] = row_scale(scales[row], block.design.paired[row], log_frequency);
    }
    for (std::size_t row = 0; row <= rows; ++row) logs[row] = all(kNan);

    Pattern pattern{};
    for (const Column& column : plan.columns) {
      if (column.begin / kCellsPerCheck != column.end / kCellsPerCheck) monitor.check();
      if (!column.fitted) continue;
      pattern.add(regress_column(block, column, placed, scales, logs, points), column.log_bound,
                  log_frequency);
    }
    pattern.write(block.patterns, done);
  }
}
