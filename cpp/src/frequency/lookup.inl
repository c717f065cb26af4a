// From the bytes that the dense kernel shuffles to counts and their logarithms.

struct Cell {
  Reals count, log;
};

// Lookup<0> reads memory, and its codes are slots. The others hold 16 levels per chunk in
// registers, and their codes are levels.
template <std::size_t chunks>
class Lookup;

template <>
class Lookup<0> {
 public:
  Lookup(const Plan& plan, std::size_t column)
      : count_(&plan.count[plan.columns[column].begin]),
        log_(&plan.log[plan.columns[column].begin]) {}

  Bytes encode(Bytes slots, std::size_t /*rows*/) const { return slots; }

  Cell operator()(const std::uint8_t* codes) const {
#if SYMPATRY_VECTOR_BYTES == 64
    const __m256i slots = _mm256_cvtepu8_epi32(_mm_loadu_si64(codes));
    return {_mm512_mask_i32gather_pd(Reals{}, 0xff, slots, count_, sizeof(double)),
            _mm512_mask_i32gather_pd(Reals{}, 0xff, slots, log_, sizeof(double))};
#else
    Cell cell{};
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      cell.count[lane] = count_[codes[lane]];
      cell.log[lane] = log_[codes[lane]];
    }
    return cell;
#endif
  }

 private:
  const double* count_;
  const double* log_;
};

#if SYMPATRY_VECTOR_BYTES == 64

constexpr std::size_t kMostChunks = Levels::kMost / 16;

template <std::size_t chunks>
class Lookup {
 public:
  Lookup(const Plan& plan, std::size_t column) : of_slot_(plan.levels[column].of_slot) {
    for (std::size_t i = 0; i < 2 * chunks; ++i) {
      count_[i] = _mm512_load_pd(plan.levels[column].count + kLanes * i);
      log_[i] = _mm512_load_pd(plan.levels[column].log + kLanes * i);
    }
  }

  Bytes encode(Bytes slots, std::size_t rows) const {
    __m512i codes{};
    const __m512i low = __m512i(slots & 15);
    for (std::size_t first = 0; first < rows; first += 16) {
      const __m128i levels = _mm_load_si128(reinterpret_cast<const __m128i*>(of_slot_ + first));
      const __mmask64 reached =
          _mm512_cmpge_epu8_mask(__m512i(slots), _mm512_set1_epi8(char(first)));
      codes = _mm512_mask_shuffle_epi8(codes, reached, _mm512_maskz_broadcast_i32x4(0xffff, levels),
                                       low);
    }
    return Bytes(codes);
  }

  Cell operator()(const std::uint8_t* codes) const {
    const __m512i levels = _mm512_maskz_cvtepu8_epi64(0xff, _mm_loadu_si64(codes));
    Cell cell = chunk(0, levels);
    for (std::size_t i = 1; i < chunks; ++i) {
      const Flags reached =
          _mm512_cmpge_epu64_mask(levels, _mm512_set1_epi64(std::int64_t(16 * i)));
      const Cell other = chunk(i, levels);
      cell = {_mm512_mask_mov_pd(cell.count, reached, other.count),
              _mm512_mask_mov_pd(cell.log, reached, other.log)};
    }
    return cell;
  }

 private:
  Cell chunk(std::size_t i, __m512i levels) const {
    return {_mm512_permutex2var_pd(count_[2 * i], levels, count_[2 * i + 1]),
            _mm512_permutex2var_pd(log_[2 * i], levels, log_[2 * i + 1])};
  }

  Reals count_[2 * chunks], log_[2 * chunks];
  const std::uint8_t* of_slot_;
};

#else

constexpr std::size_t kMostChunks = 0;

#endif

// Calls step.with(lookup) with the quickest lookup that holds the column's levels.
template <std::size_t chunks = 1, class Step>
inline void with_lookup(const Plan& plan, std::size_t column, const Step& step) {
  if constexpr (chunks > kMostChunks) {
    step.with(Lookup<0>(plan, column));
  } else if (plan.levels[column].size <= 16 * chunks) {
    step.with(Lookup<chunks>(plan, column));
  } else {
    with_lookup<chunks + 1>(plan, column, step);
  }
}
