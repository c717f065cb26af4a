// Compiles the follower once for each vector path.
#include "follower.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "sympatry/aligned.hpp"
#include "sympatry/elementary.hpp"

namespace sympatry::cultures {
namespace {

// The pair of Dormand & Prince (1980). Stage s is taken at u + h·Σ kTableau[s][l]·rate[l]. The last
// row is the step's end, whose rate serves the estimate of error and starts the next step.
constexpr std::size_t kStages = 6;
constexpr double kTableau[kStages + 1][kStages] = {
    {},
    {1. / 5},
    {3. / 40, 9. / 40},
    {44. / 45, -56. / 15, 32. / 9},
    {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
    {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
    {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}};
constexpr double kError[kStages + 1] = {71. / 57600,      0,         -71. / 16695, 71. / 1920,
                                        -17253. / 339200, 22. / 525, -1. / 40};

// Steps are stable while h·|λ| < 3.3 for the Jacobian's eigenvalues λ. At rest the error says
// nothing of that, and the adjoint of an unstable step would be nonsense, so it is bounded apart.
constexpr double kStable = 2.8;

// Abundances are held above e^−kDepth of the ceiling, since subnormal numbers are very slow.
constexpr double kDepth = 300;

#define SYMPATRY_KERNELS "glv/cultures/follower.inl"
#include "sympatry/each_path.inl"

}  // namespace

std::unique_ptr<Follower> make_follower(const Job& job, Simd path, Monitor& monitor) {
  return SYMPATRY_ON_PATH(path, new_follower)(job, monitor);
}

}  // namespace sympatry::cultures
