#include "methods/newton/preconditioner.h"

#include <algorithm>
#include <numeric>

#include "support/threads.h"

namespace unisum {
namespace {

// A sample of this many rows a feature keeps a block's eigenvalues within a small factor.
constexpr double kRowsPerFeature = 4;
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
    : problem_(context.linear()),
      hessian_(hessian),
      budget_(kFreeWork / problem_.outputs() +
              kWorkPerValue * static_cast<double>(problem_.total_values())) {}

void Preconditioner::Strengthen(double products) {
  constexpr double kStreamingPenalty = 16;  // Beside work that stays in cache.
  const auto size = static_cast<double>(block_size());
  const double product = hessian_.curved_values() + static_cast<double>(hessian_.features());
  budget_ = std::max(budget_, kStreamingPenalty * products * (product + size * size / 4));
}

// Building a block of m features costs about (kRowsPerFeature / 2) m^3.
std::int64_t Preconditioner::BlockFeatures(std::int64_t features) const {
  const double outputs = problem_.outputs();
  const double affordable = std::cbrt(2 * budget_ / kRowsPerFeature);
  const auto all = static_cast<double>(features);
  // All the features are worth much more than most of them.
  const double wanted = all <= 1.5 * affordable ? all : affordable;
  return static_cast<std::int64_t>(std::min(wanted, std::sqrt(kMostEntries / outputs)));
}

bool Preconditioner::CoversAll() const {
  return BlockFeatures(problem_.matrix().columns) == problem_.matrix().columns;
}

double Preconditioner::BuildCost() const {
  const double share = std::min(SampleSize() / std::max(hessian_.curved_rows(), 1.0), 1.0);
  const double row_length = hessian_.curved_values() / std::max(hessian_.curved_rows(), 1.0);
  return 1 + share * std::min(static_cast<double>(block_size()) / 8, row_length / 4);
}

double Preconditioner::SampleSize() const {
  const auto size = static_cast<double>(block_size());
  const double row_length = hessian_.curved_values() / std::max(hessian_.curved_rows(), 1.0);
  const double row_work = std::min(size * size / 2, 12 * row_length * row_length) + 20 * row_length;
  return std::max(kRowsPerFeature * size, budget_ / 8 / (row_work + 1));
}

void Preconditioner::ChooseFeatures(const Vector& ridge) {
  const std::int64_t all = hessian_.features();
  std::int64_t count = BlockFeatures(all);
  if (count == all) {
    features_.resize(count);
    std::iota(features_.begin(), features_.end(), 0.0);
    scales_.resize(ridge.size());
    return;
  }
  hessian_.Moments(scales_, unused_column_);
  scales_ += ridge;
  const Vector heft = scales_.reshaped(problem_.outputs(), all + 1).colwise().mean();
  std::vector<Column> order(all);
  std::iota(order.begin(), order.end(), Column{0});
  const auto nth_heaviest = [&](std::int64_t n) {
    std::ranges::nth_element(order, order.begin() + n, [&](Column left, Column right) {
      return std::pair(heft[left], right) > std::pair(heft[right], left);
    });
    return heft[order[n]];
  };

  // With fewer rows than heavy features, the Hessian is the ridge plus a matrix of low rank, which
  // suits conjugate gradients. Scaling would spoil that, so only outlying features are scaled.
  const auto rank = static_cast<std::int64_t>(hessian_.curved_rows());
  if (rank < all && nth_heaviest(rank) > 10 * ridge[0]) {
    const double level = 30 * nth_heaviest(rank / 2);
    count = std::min<std::int64_t>(count, (heft.head(all).array() > level).count());
    scales_ = scales_.cwiseMax(level);
  }
  nth_heaviest(count);
  features_.resize(count);
  std::copy_n(order.begin(), count, features_.begin());
  std::sort(features_.begin(), features_.end());
  scales_ = scales_.unaryExpr(&InverseRoot);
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
  state("budget", budget_)("builds", builds_);
  state("features", features_)("factors", factors_)("scales", scales_);
}

}  // namespace unisum
