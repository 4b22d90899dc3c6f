#include "cluster/exchange/low_rank_sum.h"

#include <Eigen/QR>

#include "kernels/no_denormals.h"
#include "support/random.h"

namespace unisum {
namespace {

using RowByRow = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Eigen::Map<RowByRow> MatrixIn(Vector& vector, const MatrixPlace& place) {
  return {&vector[place.first], place.rows, place.columns};
}

// Householder's basis is orthonormal even if the columns are dependent, or 0.
void Orthonormalise(Eigen::Ref<Eigen::MatrixXd> columns) {
  const Eigen::HouseholderQR<Eigen::MatrixXd> factors(columns);
  columns.setIdentity();
  columns.applyOnTheLeft(factors.householderQ());
}

}  // namespace

LowRankSum::LowRankSum(Coordinator& coordinator, const std::vector<MatrixPlace>& matrices,
                       std::int64_t size, int rank, std::uint64_t seed)
    : rank_(rank), add_up_(coordinator) {
  constexpr int kLeastGain = 2;  // A smaller one is not worth the error.
  std::int64_t lefts = 0;
  std::int64_t rights = 0;
  std::int64_t plain = size;
  plain_.push_back({0, size});
  for (const MatrixPlace& place : matrices) {
    if ((place.rows + place.columns) * rank * kLeastGain > place.size()) continue;
    factored_.push_back({place, lefts, rights});
    lefts += place.rows * rank;
    rights += place.columns * rank;
    plain -= place.size();
    plain_.back().end = place.first;
    plain_.push_back({place.first + place.size(), size});
  }
  lefts_.resize(lefts);
  rights_.resize(rights + plain);
  const Draws draws(seed, Purpose::kPowerStart, 1);
  directions_ = Vector::NullaryExpr(rights, [&](Eigen::Index j) { return draws.Uniform(j) - 0.5; });
}

LowRankSum::Factor LowRankSum::Left(const Factored& matrix) {
  return {&lefts_[matrix.first_left], matrix.place.rows, rank_};
}

LowRankSum::Factor LowRankSum::Right(const Factored& matrix, Vector& of_all) const {
  return {&of_all[matrix.first_right], matrix.place.columns, rank_};
}

// Calls visit(its first place in a whole vector, its numbers in the message).
void LowRankSum::ForEachPlainRange(const auto& visit) {
  for (std::int64_t at = directions_.size(); const Range range : plain_) {
    visit(range.begin, rights_.segment(at, range.size()));
    at += range.size();
  }
}

void LowRankSum::operator()(Vector& unsent, Vector& sum) {
  [[maybe_unused]] const NoDenormals no_denormals;
  for (const Factored& matrix : factored_)
    Left(matrix).noalias() = MatrixIn(unsent, matrix.place) * Right(matrix, directions_);
  add_up_(Span(lefts_));

  for (const Factored& matrix : factored_) {
    Factor left = Left(matrix);
    Factor right = Right(matrix, rights_);
    auto own = MatrixIn(unsent, matrix.place);
    Orthonormalise(left);
    right.noalias() = own.transpose() * left;
    own.noalias() -= left * right.transpose();
  }
  ForEachPlainRange([&](std::int64_t first, auto numbers) {
    numbers = unsent.segment(first, numbers.size());
    unsent.segment(first, numbers.size()).setZero();
  });
  add_up_(Span(rights_));

  for (const Factored& matrix : factored_) {
    const Factor right = Right(matrix, rights_);
    MatrixIn(sum, matrix.place).noalias() = Left(matrix) * right.transpose();
    // At length 1 the next P is of the size of M. A direction of 0 could stay so for good.
    for (int k = 0; k < rank_; ++k) {
      if (const double length = right.col(k).norm(); length > 0)
        Right(matrix, directions_).col(k) = right.col(k) / length;
    }
  }
  ForEachPlainRange(
      [&](std::int64_t first, auto numbers) { sum.segment(first, numbers.size()) = numbers; });
}

}  // namespace unisum
