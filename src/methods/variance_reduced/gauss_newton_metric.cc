#include "methods/variance_reduced/gauss_newton_metric.h"

#include <algorithm>

namespace unisum {

GaussNewtonMetric::GaussNewtonMetric(const Context& context, In jacobian, double curvature,
                                     int threads)
    : context_(context),
      nonsmooth_(context.regulariser.NonsmoothPart()),
      size_(context.space.size()),
      factor_(Gram(jacobian, threads)) {
  // Of the largest diagonal entry, and well above the rounding of H. It is the same for every
  // weight, so that steps stay out of a null space, and find the solution nearest to the start.
  constexpr double kDamping = 1e-12;
  const UpperView matrix = View(factor_);
  const auto upper_row = [&](Eigen::Index i) { return Vector::Map(matrix.row(i) + i, size_ - i); };
  Vector diagonal(size_);
  for (Eigen::Index i = 0; i < size_; ++i) diagonal[i] = (upper_row(i) *= curvature)[0];
  context.regulariser.AddCurvature(diagonal);
  const double largest = diagonal.maxCoeff();
  diagonal.array() += largest > 0 ? kDamping * largest : 1;  // With all-zero rows any will do.
  for (Eigen::Index i = 0; i < size_; ++i) upper_row(i)[0] = diagonal[i];
  if (!context.regulariser.smooth()) {
    // A projection divides by these, and would lose its digits to a weight that no row uses.
    constexpr double kLeastShare = 1e-8;
    diagonal_ = diagonal.cwiseMax(kLeastShare * largest);
    hessian_ = factor_;
  }

  scales_ = diagonal.cwiseSqrt().cwiseInverse();
  for (Eigen::Index i = 0; i < size_; ++i)
    upper_row(i).array() *= scales_[i] * scales_.tail(size_ - i).array();
  Buffer scratch(GramScratch(size_));
  Factor(matrix, scratch.data(), threads);
}

// Z' Z. Each thread adds up some of Z's rows, in a matrix of its own.
Buffer GaussNewtonMetric::Gram(In jacobian, int threads) const {
  constexpr std::int64_t kMostValues = 1 << 27;  // 1 GiB for all those matrices.
  const std::int64_t rows = std::ssize(jacobian) / size_;
  const std::int64_t stride = UpperView::Stride(size_);
  const std::int64_t storage = UpperView::Storage(size_);
  const auto parts = static_cast<int>(
      std::clamp<std::int64_t>(std::min(rows / kGramDepth, kMostValues / storage), 1, threads));
  std::vector<Buffer> sums(parts);
  InParallel(parts, [&](int part) {
    sums[part].resize(storage);
    Buffer panel(kGramDepth * stride);
    Buffer scratch(GramScratch(size_));
    const Range own = Part(rows, part, parts);
    for (std::int64_t first = own.begin; first < own.end; first += kGramDepth) {
      const std::int64_t depth = std::min(kGramDepth, own.end - first);
      for (std::int64_t k = 0; k < depth; ++k)
        std::copy_n(&jacobian[(first + k) * size_], size_, &panel[k * stride]);
      AddGram(panel.data(), depth, Precision::kDouble, View(sums[part]), scratch.data());
    }
  });
  for (int part = 1; part < parts; ++part) AsVector(Out(sums[0])) += AsVector(In(sums[part]));
  return std::move(sums[0]);
}

void GaussNewtonMetric::Solve(Vector& vector) {
  vector.array() *= scales_.array();
  unisum::Solve(View(factor_), vector.data());
  vector.array() *= scales_.array();
}

void GaussNewtonMetric::Step(Vector& point, Vector& gradient, double step) {
  context_.regulariser.AddSmoothGradient(point, gradient);
  if (context_.regulariser.smooth()) {
    Solve(gradient);
    point -= step * gradient;
    return;
  }
  // The gradient is noisy, so a rough answer serves, and the next step goes on from it.
  constexpr double kForcing = 1e-3;
  constexpr int kMostProducts = 300;
  const auto multiply = [&](const Vector& vector, Vector& product) {
    product.resize(size_);
    Multiply(View(hessian_), vector.data(), product.data());
    product /= step;
  };
  inner_metric_.diagonal = diagonal_ / step;
  // The caller's tables have moved, so the step may not be abandoned at a look at the deadline.
  point = solver_.MinimiseQuadratic(
      nonsmooth_, point, gradient, inner_metric_, multiply,
      {kForcing, kMostProducts, context_.deadline, /*products_per_look=*/kMostProducts});
}

}  // namespace unisum
