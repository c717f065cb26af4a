#include "spectrum.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>

namespace sympatry::glv {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::MatrixXf, Eigen::VectorXd, Eigen::VectorXf;
// Estimates need only single precision, which takes half the time.
using Product = std::function<void(const VectorXf& x, VectorXf& out)>;

// diag(own) + diag(left) * others * diag(right), over the members of a core.
struct Scaled {
  const Interactions& others;
  const std::vector<std::size_t>& members;
  VectorXd own, left, right;

  // The transpose, which has the same eigenvalues and is read from M in order.
  template <class Matrix = MatrixXd>
  Matrix transposed() const {
    using Scalar = typename Matrix::Scalar;
    const Index n = own.size();
    Matrix result(n, n);
    for (Index i = 0; i < n; ++i) {
      const double* row = &others.source[members[i] * others.n];
      for (Index j = 0; j < n; ++j) result(j, i) = Scalar(left[i] * row[members[j]] * right[j]);
      result(i, i) = Scalar(own[i]);
    }
    return result;
  }

  // Multiplies by the matrix or by its transpose, whichever is quicker.
  Product product() const {
    if (!others.sparse) {
      return [matrix = transposed<MatrixXf>()](const VectorXf& x, VectorXf& out) {
        out.noalias() = matrix * x;
      };
    }
    std::vector<double> blank(others.padded);
    return [this, wide = blank, sums = blank](const VectorXf& x, VectorXf& out) mutable {
      for (Index i = 0; i < x.size(); ++i) wide[members[i]] = right[i] * x[i];
      for (std::size_t group = 0; group < others.padded / kGroup; ++group) {
        double sum[kGroup] = {};
        for (std::size_t l = others.group_start[group]; l < others.group_start[group + 1]; ++l) {
          const Links& links = others.links[l];
          for (std::size_t k = 0; k < kGroup; ++k) sum[k] += links.value[k] * wide[links.column[k]];
        }
        for (std::size_t k = 0; k < kGroup; ++k) sums[others.rows[group * kGroup + k]] = sum[k];
      }
      for (Index i = 0; i < x.size(); ++i) {
        out[i] = static_cast<float>(own[i] * x[i] + left[i] * sums[members[i]]);
      }
    };
  }
};

Scaled jacobian(const Model& model, const Core& core) {
  const Index n = std::ssize(core.members);
  Scaled result{model.others, core.members, VectorXd(n), VectorXd::Constant(n, model.coupling),
                Eigen::Map<const VectorXd>(core.abundance.data(), n)};
  for (Index k = 0; k < n; ++k) {
    const std::size_t i = core.members[k];
    result.own[k] = model.self[i] * core.abundance[k] - model.immigration[i] / core.abundance[k];
  }
  return result;
}

// -M, with immigration's damping, scaled to a unit diagonal; if every species limits itself.
std::optional<Scaled> unit_diagonal(const Model& model, const Core& core) {
  Scaled result = jacobian(model, core);
  if (!(result.own.array() < 0).all()) return std::nullopt;
  result.right = (result.right.array() / -result.own.array()).sqrt();
  result.left = -model.coupling * result.right;
  result.own.setOnes();
  return result;
}

// Cholesky's method by panels, between which it can be stopped. Reads the lower triangle.
bool positive_definite(MatrixXd& a, Monitor& monitor) {
  constexpr Index kColumns = 128;
  for (Index at = 0; at < a.rows(); at += kColumns) {
    const Index width = std::min(kColumns, a.rows() - at), rest = a.rows() - at - width;
    if (at > 0) {
      monitor.check();
      a.block(at, at, width + rest, width).noalias() -=
          a.block(at, 0, width + rest, at) * a.block(at, 0, width, at).transpose();
    }
    const Eigen::LLT<MatrixXd> corner(a.block(at, at, width, width));
    if (corner.info() != Eigen::Success) return false;
    if (rest > 0) {
      corner.matrixU().solveInPlace<Eigen::OnTheRight>(a.block(at + width, at, rest, width));
    }
  }
  return true;
}

std::vector<std::complex<double>> all_eigenvalues(const MatrixXd& matrix) {
  if (matrix.size() == 0 || !matrix.allFinite()) return {};
  const Eigen::EigenSolver<MatrixXd> solver(matrix, false);
  if (solver.info() != Eigen::Success) return {};
  return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
}

// Arnoldi's projection of a matrix on at most `steps` vectors, from a fixed and irregular first.
MatrixXd projected(const Scaled& matrix, Index steps, Monitor* monitor) {
  const Index n = matrix.own.size();
  const Product multiply = matrix.product();
  MatrixXf basis(n, steps), projection = MatrixXf::Zero(steps, steps);
  VectorXf vector(n), next(n), along(steps);
  std::uint64_t bits = 1;
  for (float& entry : vector) {
    bits = bits * 6364136223846793005U + 1442695040888963407U;
    entry = std::copysign(1 + static_cast<float>(bits >> 40 & 255) / 128, bits >> 63 ? 1.F : -1.F);
  }
  vector.normalize();
  for (Index k = 0;; ++k) {
    if (monitor) monitor->check();
    basis.col(k) = vector;
    multiply(vector, next);
    // Twice, or rounding would bring back earlier vectors, and with them eigenvalues near 0.
    for (int pass = 0; pass < 2; ++pass) {
      along.head(k + 1).noalias() = basis.leftCols(k + 1).transpose() * next;
      next.noalias() -= basis.leftCols(k + 1) * along.head(k + 1);
      projection.col(k).head(k + 1) += along.head(k + 1);
    }
    const float length = next.norm();
    if (k + 1 == steps || !(length > 1e-5F * projection.col(k).norm())) {
      return projection.topLeftCorner(k + 1, k + 1).cast<double>();
    }
    projection(k + 1, k) = length;
    vector = next * (1 / length);
  }
}

// Whether the symmetric part is positive definite by `margin`, and by `damping` times the skew.
bool definite(MatrixXd a, double margin, double damping, Monitor& monitor) {
  double skew = 0;  // ends as the square of a bound on the skew part's largest eigenvalue
  for (Index j = 0; j < a.rows(); ++j) {
    for (Index i = j + 1; i < a.rows(); ++i) {
      const double half = (a(i, j) - a(j, i)) / 2;
      skew += half * half;
      a(i, j) -= half;
    }
  }
  a.diagonal().array() -= margin + damping * std::sqrt(skew);
  return a.allFinite() && positive_definite(a, monitor);
}

}  // namespace

bool certainly_damped(const Model& model, const Core& core, double damping, Monitor& monitor) {
  const std::optional<Scaled> scaled = unit_diagonal(model, core);
  // The margin keeps rounding from passing a singular matrix.
  return scaled && definite(scaled->transposed(), 1e-8, damping, monitor);
}

bool seems_damped(const Model& model, const Core& core) {
  constexpr Index kSteps = 12;
  constexpr double kDamping = 0.1, kMargin = 0.02;
  const std::optional<Scaled> scaled = unit_diagonal(model, core);
  if (!scaled) return false;
  const MatrixXd small = projected(*scaled, kSteps, nullptr);
  if (Monitor idle; definite(small, kMargin, kDamping, idle)) return true;
  const auto estimates = all_eigenvalues(small);
  return !estimates.empty() && std::ranges::all_of(estimates, [](auto value) {
    return value.real() > kMargin + kDamping * std::abs(value.imag());
  });
}

std::vector<std::complex<double>> eigenvalues(const Model& model, const Core& core,
                                              Monitor& monitor) {
  const Scaled matrix = jacobian(model, core);
  const bool all = core.members.size() <= kLargestSpectrum;
  return all_eigenvalues(all ? matrix.transposed() : projected(matrix, 150, &monitor));
}

}  // namespace sympatry::glv
