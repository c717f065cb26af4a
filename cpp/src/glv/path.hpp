// How one species moves during one step.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "radau.hpp"

namespace sympatry::glv {

// Each species is followed in the form that makes its path smoothest, chosen anew at each step.
enum class Form {
  // x = exp(level + z). It stays positive, and decline is a straight line however deep it goes.
  logarithmic,
  // x = exp(level) (origin + z), for a species that immigration holds up or starts from nothing.
  linear,
  // x = exp(level + z) + exp(floor) (1 + v): the dwindling residents, and the immigrants with their
  // offspring. Each part is smooth where the logarithm of their sum turns a sharp corner.
  split,
};

struct Frame {
  Form form;
  double level, origin, floor;

  double log_abundance(double z, double v) const {
    if (form == Form::logarithmic) return level + z;
    if (form == Form::linear) return level + std::log(std::max(origin + z, 0.0));
    const double gap = level + z - floor, immigrants = std::max(1 + v, 0.0);
    return gap > 0 ? level + z + std::log1p(immigrants * std::exp(-gap))
                   : floor + std::log(immigrants + std::exp(gap));
  }
};

struct Path {
  Frame frame;
  Stages z, v;

  double at_node(std::size_t k) const { return frame.log_abundance(z[k], v[k]); }

  // Log abundance at the moment whose Radau::weights are given.
  double at(const Stages& weights) const {
    double z_then = 0, v_then = 0;
    for (std::size_t k = 0; k < kStages; ++k) {
      z_then += weights[k] * z[k];
      v_then += weights[k] * v[k];
    }
    return frame.log_abundance(z_then, v_then);
  }
};

}  // namespace sympatry::glv
