// Simulated species pools for the integrator's test and benchmark.
#pragma once

#include <cstddef>
#include <cstdint>
#include <random>
#include <vector>

#include "sympatry/glv.hpp"

// Competitors like those of the default island model, drawn uniformly.
struct SimulatedPool {
  std::vector<double> growth, capacity, interactions, start;

  SimulatedPool(std::size_t n, double connectance, double strength, std::uint64_t seed) {
    std::mt19937_64 engine(seed);
    const auto around = [&](double mean, double reach) {
      return mean + reach * (static_cast<double>(engine() >> 11) * 0x1p-52 - 1);
    };
    for (std::size_t i = 0; i < n; ++i) {
      growth.push_back(around(1, 0.35));
      capacity.push_back(around(500, 50));
      start.push_back(around(10, 1));
      for (std::size_t j = 0; j < n; ++j) {
        interactions.push_back(around(0.5, 0.5) < connectance ? strength * around(-1, 0.35) : 0);
      }
    }
  }

  sympatry::glv::Pool view() const { return {growth, capacity, interactions, start}; }
};
