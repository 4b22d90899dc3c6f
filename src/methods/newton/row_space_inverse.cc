#include "methods/newton/row_space_inverse.h"

#include "methods/newton/preconditioner.h"

namespace unisum {

bool RowSpaceInverse::Suits(const Context& context) {
  constexpr double kMostEntries = 3e7;  // Of the factors, on every rank.
  const LinearProblem& problem = context.linear();
  const auto rows = static_cast<double>(context.oracle.rows());
  return !problem.matrix().sparse() && context.oracle.rows() <= problem.matrix().columns &&
         rows * rows * problem.outputs() <= kMostEntries && context.regulariser.uniform() &&
         context.regulariser.strong_convexity() > 0;
}

RowSpaceInverse::RowSpaceInverse(const Context& context, const Hessian& hessian)
    : context_(context),
      problem_(context.linear()),
      hessian_(hessian),
      rows_(context.oracle.rows()),
      l2_(context.regulariser.strong_convexity()) {}

void RowSpaceInverse::Build() {
  curvatures_.resize(rows_ * problem_.outputs());
  gather_({}, {}, Span(curvatures_));
  factor_({}, Span(curvatures_));
}

void RowSpaceInverse::Apply(const Vector& residual, Vector& result) {
  context_.oracle.CountEpochs(1);
  Vector balanced = residual;
  RemoveCommonShift(problem_, balanced);
  context_.space.Resize(result);
  apply_({}, &balanced, &result);
  context_.space.Weights(result) =
      (context_.space.Weights(balanced) - context_.space.Weights(result)) / l2_;
  RemoveCommonShift(problem_, result);
}

void RowSpaceInverse::Serialize(State& state) {
  state.Common("curvatures", curvatures_);
  if (state.loading() && built()) factor_({}, Span(curvatures_));
}

void RowSpaceInverse::AnswerCurvatures(In /*in*/, Out curvatures) {
  for (const Row row : hessian_.curved()) {
    for (int k = 0; k < problem_.outputs(); ++k)
      curvatures[k * rows_ + problem_.deal().Number(row)] =
          hessian_.OwnCurvature(row, k) / static_cast<double>(rows_);
  }
}

// K is the Gram matrix of the columns. In each round the ranks put together a panel of them for
// every thread of every rank.
void RowSpaceInverse::SumInnerProducts() {
  Comm& comm = context_.coordinator.comm();
  const MatrixView& matrix = problem_.matrix();
  const int threads = problem_.threads();
  const std::int64_t stride = UpperView::Stride(rows_);
  const std::int64_t round = kGramDepth * threads * comm.size();
  Buffer panels(round * stride);
  std::vector<Buffer> sums(threads);
  std::vector<Buffer> scratches(threads);
  for (std::int64_t first = 0; first < matrix.columns; first += round) {
    const std::int64_t width = std::min(round, matrix.columns - first);
    if (comm.size() > 1) std::ranges::fill(panels, 0.0);
    InParallel(threads, [&](int thread) {
      const Range part = Part(width, thread, threads);
      WithDenseValues(matrix, [&](auto values) {
        for (const Row row : problem_.rows()) {
          double* const to = &panels[problem_.deal().Number(row)];
          for (std::int64_t j = part.begin; j < part.end; ++j)
            to[j * stride] = matrix.scale * values[row * matrix.columns + first + j];
        }
      });
    });
    comm.AllSum(Out(panels).first(width * stride));
    InParallel(threads, [&](int thread) {
      const Range part = Part(width, comm.rank() * threads + thread, comm.size() * threads);
      sums[thread].resize(UpperView::Storage(rows_));
      scratches[thread].resize(GramScratch(rows_));
      AddGram(panels.data() + part.begin * stride, part.size(), Precision::kDouble,
              {sums[thread].data(), rows_}, scratches[thread].data());
    });
  }
  inner_products_ = std::move(sums[0]);
  for (const Buffer& sum : std::span(sums).subspan(1))
    AsVector(Out(inner_products_)) += AsVector(In(sum));
  comm.AllSum(inner_products_);
}

void RowSpaceInverse::AnswerFactor(In curvatures, Out /*out*/) {
  if (inner_products_.empty()) SumInnerProducts();
  const UpperView products{inner_products_.data(), rows_};
  const int outputs = problem_.outputs();
  factors_.resize(outputs * UpperView::Storage(rows_));
  scales_.resize(rows_, outputs);
  of_ones_.setOnes(rows_, outputs);
  Buffer scratch(GramScratch(rows_));
  for (int k = 0; k < outputs; ++k) {
    auto scales = scales_.col(k);
    for (std::int64_t i = 0; i < rows_; ++i) {
      const double curvature = curvatures[k * rows_ + i];
      scales[i] = std::sqrt(curvature / (l2_ + curvature * products.row(i)[i]));
    }
    const UpperView factor = FactorOf(k);
    for (std::int64_t i = 0; i < rows_; ++i) {
      Vector::Map(factor.row(i) + i, rows_ - i) =
          scales[i] *
          scales.tail(rows_ - i).cwiseProduct(Vector::Map(products.row(i) + i, rows_ - i));
      factor.row(i)[i] = 1;
    }
    Factor(factor, scratch.data(), problem_.threads());
    SolveFor(k, of_ones_.col(k));
  }
}

void RowSpaceInverse::SolveFor(int output, Eigen::Ref<Vector> x) {
  x.array() *= scales_.col(output).array();
  Solve(FactorOf(output), x.data());
  x.array() *= scales_.col(output).array();
}

// For the residual (g, h), finds u = SolveFor(A g + l2 b) with the intercept's move b for which the
// u add up to h. The sum is (A' u, b).
void RowSpaceInverse::AnswerApply(In residual, Out sum) {
  Comm& comm = context_.coordinator.comm();
  const int outputs = problem_.outputs();
  const In of_intercept = residual.last(outputs);
  by_row_.setZero(rows_, outputs);
  problem_.ForRows(problem_.counted_rows(), residual, {},
                   [&](Row row, double* scores, Totals& /*tally*/) {
                     for (int k = 0; k < outputs; ++k)
                       by_row_(problem_.deal().Number(row), k) = scores[k] - of_intercept[k];
                   });
  comm.AllSum({by_row_.data(), static_cast<std::size_t>(by_row_.size())});

  Vector moves = Vector::Zero(outputs);
  for (int k = 0; k < outputs; ++k) {
    SolveFor(k, by_row_.col(k));
    const double response = of_ones_.col(k).sum();
    if (!problem_.has_intercept() || !(response > 0)) continue;
    moves[k] = (of_intercept[k] - by_row_.col(k).sum()) / response / l2_;
    by_row_.col(k) += l2_ * moves[k] * of_ones_.col(k);
  }
  problem_.ForRows(problem_.counted_rows(), {}, sum,
                   [&](Row row, double* values, Totals& /*tally*/) {
                     for (int k = 0; k < outputs; ++k)
                       values[k] = by_row_(problem_.deal().Number(row), k);
                   });
  AsVector(sum.last(outputs)) = (comm.is_coordinator() ? 1 : 0) * moves;
}

}  // namespace unisum
