// Compiles the file that SYMPATRY_KERNELS names once for each vector path; simd.hpp shows how.
//
// Each copy lies in a namespace named for its path. It sees that path's vectors, also as `native`,
// and their size as SYMPATRY_VECTOR_BYTES.

namespace plain {
namespace native = ::sympatry::vectors::plain;
using namespace native;
#define SYMPATRY_VECTOR_BYTES 16
#include SYMPATRY_KERNELS
#undef SYMPATRY_VECTOR_BYTES
}  // namespace plain

#if SYMPATRY_X86
SYMPATRY_BEGIN_AVX2
namespace avx2 {
namespace native = ::sympatry::vectors::avx2;
using namespace native;
#define SYMPATRY_VECTOR_BYTES 32
#include SYMPATRY_KERNELS
#undef SYMPATRY_VECTOR_BYTES
}  // namespace avx2
SYMPATRY_END_TARGET

SYMPATRY_BEGIN_AVX512
namespace avx512 {
namespace native = ::sympatry::vectors::avx512;
using namespace native;
#define SYMPATRY_VECTOR_BYTES 64
#include SYMPATRY_KERNELS
#undef SYMPATRY_VECTOR_BYTES
}  // namespace avx512
SYMPATRY_END_TARGET
#endif

#undef SYMPATRY_KERNELS
