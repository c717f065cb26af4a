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
      : entries_(&plan.entries[plan.columns[column].begin]) {}

  Bytes encode(Bytes slots, std::size_t /*rows*/) const { return slots; }

  Cell operator()(const std::uint8_t* codes) const {
#if SYMPATRY_VECTOR_BYTES == 64
    const __m512d even =
        _mm512_maskz_insertf64x4(0xff, _mm512_castpd256_pd512(two(codes)), two(codes + 4), 1);
    const __m512d odd =
        _mm512_maskz_insertf64x4(0xff, _mm512_castpd256_pd512(two(codes + 1)), two(codes + 5), 1);
    return {_mm512_maskz_unpacklo_pd(0xff, even, odd), _mm512_maskz_unpackhi_pd(0xff, even, odd)};
#elif SYMPATRY_VECTOR_BYTES == 32
    const __m256d even = two(codes), odd = two(codes + 1);
    return {_mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd)};
#else
    const Entry a = entries_[codes[0]], b = entries_[codes[1]];
    return {Reals{a.count, b.count}, Reals{a.log, b.log}};
#endif
  }

 private:
#if SYMPATRY_VECTOR_BYTES > 16
  __m256d two(const std::uint8_t* codes) const {
    return _mm256_loadu2_m128d(&entries_[codes[2]].count, &entries_[codes[0]].count);
  }
#endif

  const Entry* entries_;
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
