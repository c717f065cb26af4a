#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <stdexcept>
#include <vector>

#include "check.hpp"
#include "pools.hpp"
#include "sympatry/error.hpp"
#include "sympatry/glv.hpp"
#include "sympatry/simd.hpp"

namespace {

using namespace sympatry;
using namespace sympatry::glv;
using Vector = std::vector<double>;

constexpr double kForever = std::numeric_limits<double>::infinity();

Options until(double time, double rtol = 1e-6) {
  Options options;
  options.time = time;
  options.rtol = rtol;
  return options;
}

Solution run(const Vector& r, const Vector& matrix, const Vector& start, const Options& options,
             double immigration = 0) {
  Monitor monitor;
  return integrate(r, matrix, start, Vector(r.size(), immigration), options, monitor);
}

std::vector<Solution> run(const SimulatedPool& pool, const std::vector<Island>& islands,
                          const Options& options, unsigned threads = 1) {
  Monitor monitor;
  const Pool view = pool.view();
  return assemble({&view, 1}, islands, options, threads, monitor);
}

bool close(double value, double wanted, double rtol) {
  return std::abs(value - wanted) <= rtol * std::abs(wanted);
}

void logistic_growth() {
  const Vector times{0, 0.5, 3, 7, 10};
  Options options = until(10);
  options.record = times;
  const Solution solution = run({1}, {-0.01}, {1}, options);
  for (std::size_t k = 0; k < times.size(); ++k) {
    CHECK(close(solution.trajectory[k], 100 / (1 + 99 * std::exp(-times[k])), 1e-5));
  }
  CHECK(close(solution.abundance[0], 100 / (1 + 99 * std::exp(-10)), 1e-7));
  CHECK(solution.status == Status::changing);
}

void decline_to_a_floor_of_immigrants() {
  for (const double m : {1e-3, 1e-30, 1e-200}) {
    for (const double time : {5.0, 70.0, 465.0, 1000.0}) {
      const Solution solution = run({-1}, {0}, {1}, until(time), m);
      CHECK(close(solution.abundance[0], m + (1 - m) * std::exp(-time), 1e-6));
      CHECK(solution.work.steps < 20);
    }
  }
}

void extinction_and_blow_up() {
  Options options = until(100);
  options.extinction_times = true;
  const Solution fading = run({-2, 1, 1}, {0, 0, 0, 0, -1, 0, 0, 0, -1}, {1, 1, 0}, options);
  CHECK(close(fading.extinction_time[0], std::log(1e5) / 2, 1e-9));
  CHECK(std::isnan(fading.extinction_time[1]) && fading.extinction_time[2] == 0);
  CHECK(fading.abundance[2] == 0 && fading.status == Status::equilibrium);

  const Solution mutualists = run({1, 1}, {-1, 2, 2, -1}, {1, 1}, options);
  CHECK(mutualists.status == Status::diverged && close(mutualists.time, std::log(2), 1e-6));
}

void the_direct_equilibrium_is_the_one_reached() {
  const SimulatedPool pool(37, 1, 1, 1);
  const std::vector<Island> island{{0.6, 1 / 1500.0, 0}};
  const Solution direct = run(pool, island, until(kForever))[0];
  const Solution reached = run(pool, island, until(1e9))[0];
  CHECK(direct.time == kForever && reached.status == Status::equilibrium);
  CHECK(std::ranges::count(direct.abundance, 0.0) > 0);
  for (std::size_t i = 0; i < 37; ++i) {
    CHECK(std::abs(direct.abundance[i] - reached.abundance[i]) < 1e-6);
  }
}

// Weak and strong competition, dense and sparse, so that every linear solver has its turn.
void paths_and_threads_change_no_bit() {
  const std::vector<Island> islands{
      {1, 1e-4, 0}, {1, 1e-3, 1e-9}, {1, 2e-3, 0.01}, {1, 4e-3, 0}, {1, 1e-2, 1e-40}};
  std::uint64_t factorised = 0, approximated = 0;
  for (const double connectance : {1.0, 0.1}) {
    const SimulatedPool pool(43, connectance, 1, 2);
    use_simd(Simd::plain);
    const std::vector<Solution> wanted = run(pool, islands, until(1000));
    for (const Simd path : supported_simd()) {
      use_simd(path);
      const std::vector<Solution> found = run(pool, islands, until(1000), 3);
      for (std::size_t k = 0; k < islands.size(); ++k) {
        CHECK(found[k].abundance == wanted[k].abundance);
        const Work& work = found[k].work;
        factorised += work.factorisations;
        approximated += work.steps + work.rejected - work.factorisations;
      }
    }
  }
  use_simd(supported_simd().back());
  CHECK(factorised > 0 && approximated > 0);
}

void small_oscillations_are_followed() {
  const Solution cycle = run({1, -1}, {0, -1, 1, 0}, {1.0001, 1}, until(2000));
  CHECK(close(std::hypot(cycle.abundance[0] - 1, cycle.abundance[1] - 1), 1e-4, 1e-3));
  CHECK(cycle.status == Status::changing);

  const Vector r{1, 1, 1}, matrix{-1, -1.6, -0.5, -0.5, -1, -1.6, -1.6, -0.5, -1};
  const Solution spiral = run(r, matrix, {1.00001 / 3.1, 1 / 3.1, 1 / 3.1}, until(1280));
  CHECK(close(spiral.abundance[0], 0.9933, 1e-4) && spiral.status == Status::changing);
  const Solution balanced = run(r, matrix, Vector(3, 1 / 3.1), until(kForever));
  CHECK(balanced.status == Status::equilibrium && balanced.stability == Stability::unstable);
}

template <class Error, class Action>
bool throws(const Action& action) {
  try {
    action();
  } catch (const Error&) {
    return true;
  }
  return false;
}

void an_endless_run_can_be_stopped() {
  Monitor monitor([](std::uint64_t) { throw std::runtime_error("stop"); });
  const Vector r{1, -1}, matrix{0, -1, 1, 0}, start{2, 1}, none{0, 0};
  CHECK(
      throws<std::runtime_error>([&] { integrate(r, matrix, start, none, until(1e15), monitor); }));
}

}  // namespace

int main() {
  logistic_growth();
  decline_to_a_floor_of_immigrants();
  extinction_and_blow_up();
  the_direct_equilibrium_is_the_one_reached();
  paths_and_threads_change_no_bit();
  small_oscillations_are_followed();
  an_endless_run_can_be_stopped();
  CHECK(throws<InputError>([] { run({1, 1}, {-1}, {1, 1}, until(1)); }));
}
