#include "methods/newton/preconditioner.h"

#include <algorithm>
#include <numeric>

#include "support/threads.h"

namespace unisum {
namespace {

// A sample of this many rows a feature keeps a block's eigenvalues within a small factor.
constexpr double kRowsPerFeature = 6;
// Multiply-adds that cost next to nothing, and those that a build may spend for each of a pass's.
constexpr double kFreeWork = 2e8;
constexpr double kWorkPerValue = 60;
constexpr double kMostEntries = 3e7;

double InverseRoot(double diagonal) { return diagonal > 0 ? 1 / std::sqrt(diagonal) : 1; }

}  // namespace

void RemoveCommonShift(const LinearProblem& problem, Vector& vector) {
  if (!problem.loss().traits().coupled) return;
  for (Eigen::Index first = 0; first < vector.size(); first += problem.outputs()) {
    auto key = vector.segment(first, problem.outputs());
    key.array() -= key.mean();
  }
}

Preconditioner::Preconditioner(const Context& context, Hessian& hessian)
    : problem_(context.linear), hessian_(hessian) {}

// Building a block of m features costs about (kRowsPerFeature / 2) m^3.
std::int64_t Preconditioner::BlockFeatures() const {
  const double outputs = problem_.outputs();
  const double work = effort_ * (kFreeWork / outputs +
                                 kWorkPerValue * static_cast<double>(problem_.total_values()));
  const double affordable = std::cbrt(2 * work / kRowsPerFeature);
  const auto all = static_cast<double>(hessian_.features());
  // All the features are worth much more than most of them.
  const double wanted = all <= 2 * affordable ? all : affordable;
  return static_cast<std::int64_t>(std::min(wanted, std::sqrt(kMostEntries / outputs)));
}

double Preconditioner::SampleSize() const {
  const auto size = static_cast<double>(block_size());
  const double row_length = hessian_.curved_values() / std::max(hessian_.curved_rows(), 1.0);
  const double row_work = std::min(size * size / 2, 12 * row_length * row_length) + 20 * row_length;
  const double work = kFreeWork / 10 / problem_.outputs() + 8 * hessian_.curved_values();
  return effort_ * std::max(kRowsPerFeature * size, work / (row_work + 1));
}

void Preconditioner::ChooseFeatures(const Vector& ridge) {
  const std::int64_t all = hessian_.features();
  const std::int64_t count = BlockFeatures();
  features_.resize(count);
  if (count == all) {
    std::iota(features_.begin(), features_.end(), 0.0);
    scales_.resize(ridge.size());
    return;
  }
  hessian_.Moments(scales_, unused_column_);
  const Vector heft = scales_.reshaped(problem_.outputs(), all + 1).colwise().sum();
  std::vector<Column> order(all);
  std::iota(order.begin(), order.end(), Column{0});
  std::ranges::nth_element(order, order.begin() + count, [&](Column left, Column right) {
    return std::pair(heft[left], right) > std::pair(heft[right], left);
  });
  std::copy_n(order.begin(), count, features_.begin());
  std::sort(features_.begin(), features_.end());
  scales_ = (scales_ + ridge).unaryExpr(&InverseRoot);
}

void Preconditioner::Build(const Vector& ridge) {
  ChooseFeatures(ridge);
  const int outputs = problem_.outputs();
  factors_.resize(outputs * UpperView::Storage(block_size()));
  for (int k = 0; k < outputs; ++k) hessian_.Block(k, features_, SampleSize(), builds_, Block(k));
  ++builds_;

  const int threads = Threads();
  work_.resize(threads * GramScratch(block_size()));
  InParallel(threads, [&](int thread) {
    for (int k = thread; k < outputs; k += threads) {
      Factorise(k, ridge, &work_[thread * GramScratch(block_size())]);
    }
  });
}

void Preconditioner::Factorise(int output, const Vector& ridge, double* scratch) {
  const UpperView block = Block(output);
  double* const scales = scratch;
  for (Eigen::Index i = 0; i < block.size; ++i) {
    const Eigen::Index j = Coordinate(i, output);
    scales[i] = scales_[j] = InverseRoot(block.row(i)[i] + ridge[j]);
  }
  for (Eigen::Index i = 0; i < block.size; ++i) {
    double* const row = block.row(i);
    const double scale = scales[i];
    for (Eigen::Index j = i + 1; j < block.size; ++j) row[j] *= scale * scales[j];
    row[i] = 1;
  }
  Factor(block, scratch);
}

void Preconditioner::Apply(const Vector& residual, Vector& result) {
  result = residual;
  RemoveCommonShift(problem_, result);
  result.array() *= scales_.array();
  const int threads = Threads();
  const Eigen::Index size = block_size();
  if (work_.size() < threads * size) work_.resize(threads * size);
  InParallel(threads, [&](int thread) {
    double* const x = &work_[thread * size];
    for (int k = thread; k < problem_.outputs(); k += threads) {
      for (Eigen::Index i = 0; i < size; ++i) x[i] = result[Coordinate(i, k)];
      Solve(Block(k), x);
      for (Eigen::Index i = 0; i < size; ++i) result[Coordinate(i, k)] = x[i];
    }
  });
  result.array() *= scales_.array();
  RemoveCommonShift(problem_, result);
}

Eigen::Index Preconditioner::Coordinate(Eigen::Index entry, int output) const {
  const auto key = entry < features_.size() ? static_cast<Eigen::Index>(features_[entry])
                                            : problem_.matrix().columns;
  return key * problem_.outputs() + output;
}

UpperView Preconditioner::Block(int output) {
  return {&factors_[output * UpperView::Storage(block_size())], block_size()};
}

int Preconditioner::Threads() const {
  return block_size() < 100 ? 1 : std::min(problem_.threads(), problem_.outputs());
}

void Preconditioner::Serialize(State& state) {
  state("effort", effort_)("builds", builds_);
  state("features", features_)("factors", factors_)("scales", scales_);
}

}  // namespace unisum
