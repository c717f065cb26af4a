#include "equilibrium.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

namespace sympatry::glv {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

// Beyond this, integrating is quicker, and one factorisation would delay an interruption.
constexpr std::size_t kLargestDirect = 600;

// Solves x >= 0, Ax >= r, x o (Ax - r) = 0 by block principal pivoting. When exchanging every
// wrong species stops helping it exchanges only the last, which must end for a definite matrix.
std::optional<VectorXd> complementary(const MatrixXd& a, const VectorXd& r, Monitor& monitor) {
  const Index n = r.size();
  Eigen::Array<bool, Eigen::Dynamic, 1> resident = r.array() > 0;
  std::size_t fewest = static_cast<std::size_t>(n) + 1;
  int patience = 0;
  for (Index round = 0; round < 50 + 5 * n; ++round) {
    monitor.check();
    std::vector<Index> members, wrong;
    for (Index i = 0; i < n; ++i) {
      if (resident[i]) members.push_back(i);
    }
    VectorXd x = VectorXd::Zero(n);
    if (!members.empty()) {
      const VectorXd solved = MatrixXd(a(members, members)).lu().solve(VectorXd(r(members)));
      x(members) = solved;
    }
    const VectorXd rate = r - a * x;
    const VectorXd rounding = 1e-13 * (r.cwiseAbs() + a.cwiseAbs().lazyProduct(x.cwiseAbs()));
    for (Index i = 0; i < n; ++i) {
      if (resident[i] ? x[i] < 0 : rate[i] > rounding[i]) wrong.push_back(i);
    }
    if (wrong.empty()) return x;
    patience = wrong.size() < fewest ? 3 : patience - 1;
    fewest = std::min(fewest, wrong.size());
    if (patience < 0) wrong = {wrong.back()};
    for (const Index i : wrong) resident[i] = !resident[i];
  }
  return std::nullopt;
}

}  // namespace

bool at_equilibrium(const Model& model, const State& state, double tolerance, double threshold) {
  const std::size_t n = model.size();
  std::vector<std::size_t> fading;
  std::vector<double> net(n), allowed(n);
  for (std::size_t i = 0; i < n; ++i) {
    const double u = state.log_abundance[i], m = model.immigration[i];
    if (std::isinf(u)) {
      if (m > 0) return false;
      continue;
    }
    const double arrivals = m > 0 ? std::exp(std::log(m) - u) : 0;
    net[i] = state.rate[i] + arrivals;
    allowed[i] = tolerance * state.gross[i];
    if (std::abs(net[i]) <= allowed[i]) continue;
    if (net[i] > 0 || state.abundance[i] > threshold) return false;
    fading.push_back(i);
  }
  // The verdict must still hold once the fading species have fallen as far as they will.
  std::vector<double> fall(n);
  for (const std::size_t j : fading) fall[j] = state.abundance[j] * net[j] / state.rate[j];
  for (std::size_t i = 0; i < n; ++i) {
    if (std::isinf(state.log_abundance[i])) continue;
    double shift = -model.self[i] * fall[i];
    for (const std::size_t j : fading) shift -= model.coupling * model.others(i, j) * fall[j];
    const bool steady = std::abs(net[i]) <= allowed[i];
    if (steady ? std::abs(shift) > allowed[i] : state.rate[i] + shift > allowed[i]) return false;
  }
  return true;
}

std::optional<std::vector<double>> certain_equilibrium(const Model& model, Values start,
                                                       Monitor& monitor) {
  std::vector<std::size_t> present;
  for (std::size_t i = 0; i < model.size(); ++i) {
    if (model.immigration[i] > 0 || (start[i] > 0 && model.self[i] >= 0)) return std::nullopt;
    if (start[i] > 0) present.push_back(i);
  }
  if (present.size() > kLargestDirect) return std::nullopt;

  // Scaled to a unit diagonal, which keeps definiteness and makes the margin below meaningful.
  const Index n = static_cast<Index>(present.size());
  VectorXd scale(n), r(n);
  MatrixXd a(n, n);
  for (Index i = 0; i < n; ++i) {
    scale[i] = 1 / std::sqrt(-model.self[present[i]]);
    r[i] = scale[i] * model.growth[present[i]];
  }
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      const double entry = -model.coupling * model.others(present[i], present[j]);
      a(i, j) = i == j ? 1 : scale[i] * entry * scale[j];
    }
  }
  MatrixXd symmetric = a + a.transpose();
  symmetric.diagonal().array() -= 1e-8;  // so that rounding cannot pass a singular matrix
  if (!symmetric.allFinite() || symmetric.llt().info() != Eigen::Success) return std::nullopt;

  const std::optional<VectorXd> x = complementary(a, r, monitor);
  if (!x) return std::nullopt;
  std::vector<double> abundance(model.size());
  for (Index i = 0; i < n; ++i) {
    abundance[present[i]] = scale[i] * (*x)[i];
    if (!(abundance[present[i]] <= kCeiling)) return std::nullopt;
  }
  return abundance;
}

}  // namespace sympatry::glv
