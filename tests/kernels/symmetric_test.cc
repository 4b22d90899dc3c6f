#include "kernels/symmetric.h"

#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "kernels/each_instruction_set.h"

namespace unisum {
namespace {

using testing::DoubleNear;
using testing::Pointwise;

class Symmetric : public EachInstructionSet {
 protected:
  // The Gram matrix of a random panel whose columns have length 1, by the kernel and plainly.
  UpperView MakeGram(std::int64_t size, bool with_duplicate = false,
                     Precision precision = Precision::kDouble) {
    const std::int64_t stride = UpperView::Stride(size);
    std::vector<double> panel = Normals(GramScratch(size));
    for (std::int64_t j = 0; j < size; ++j) {
      double squares = 0;
      for (int k = 0; k < kDepth; ++k) squares += std::pow(panel[k * stride + j], 2);
      for (int k = 0; k < kDepth; ++k) {
        double& value = panel[k * stride + j];
        value = with_duplicate && j == 2 ? panel[k * stride] : value / std::sqrt(squares);
      }
    }
    plain_.assign(size, std::vector<double>(size));
    for (std::int64_t i = 0; i < size; ++i) {
      for (std::int64_t j = 0; j < size; ++j) {
        for (int k = 0; k < kDepth; ++k)
          plain_[i][j] += panel[k * stride + i] * panel[k * stride + j];
      }
    }
    storage_.assign(UpperView::Storage(size), 0);
    scratch_ = Normals(GramScratch(size));
    const UpperView gram{storage_.data(), size};
    AddGram(panel.data(), 100, precision, gram, scratch_.data());
    AddGram(&panel[100 * stride], kDepth - 100, precision, gram, scratch_.data());
    return gram;
  }

  std::vector<double> PlainProduct(const std::vector<double>& x) const {
    std::vector<double> y;
    for (const auto& row : plain_)
      y.push_back(std::inner_product(x.begin(), x.end(), row.begin(), 0.0));
    return y;
  }

  static constexpr int kDepth = 127;
  std::vector<std::vector<double>> plain_;
  std::vector<double> storage_;
  std::vector<double> scratch_;
};

TEST_P(Symmetric, GramProductAndSolveMatchPlainLoops) {
  for (const std::int64_t size : {1, 5, 16, 17, 32, 48, 49, 83}) {
    SCOPED_TRACE(size);
    const UpperView gram = MakeGram(size);
    for (std::int64_t i = 0; i < size; ++i) {
      for (std::int64_t j = i; j < size; ++j) ASSERT_NEAR(gram.row(i)[j], plain_[i][j], 1e-13);
    }
    const std::vector<double> x = Normals(size);
    std::vector<double> y = Normals(size);
    Multiply(gram, x.data(), y.data());
    EXPECT_THAT(y, Pointwise(DoubleNear(1e-12), PlainProduct(x)));
    Factor(gram, scratch_.data());
    Solve(gram, y.data());
    EXPECT_THAT(y, Pointwise(DoubleNear(1e-10), x));
  }
}

TEST_P(Symmetric, AGramMatrixInSinglePrecisionIsAsExactAsThat) {
  for (const std::int64_t size : {1, 8, 9, 24, 25, 49, 83}) {
    const UpperView gram = MakeGram(size, /*with_duplicate=*/false, Precision::kSingle);
    for (std::int64_t i = 0; i < size; ++i) {
      for (std::int64_t j = i; j < size; ++j)
        ASSERT_NEAR(gram.row(i)[j], plain_[i][j], 1e-6) << size;
    }
  }
}

TEST_P(Symmetric, ThreadsFactorALargeMatrixToTheSameBits) {
  constexpr std::int64_t kSize = 331;
  const UpperView gram = MakeGram(kSize);
  for (std::int64_t i = 0; i < kSize; ++i) {
    for (std::int64_t j = 0; j < kSize; ++j)
      gram.row(i)[j] = plain_[i][j] = i == j ? 1 : plain_[i][j] / 2;
  }
  std::vector<double> copy = storage_;
  EXPECT_GE(Factor(gram, scratch_.data(), 3), 0.5);
  Factor({copy.data(), kSize}, scratch_.data());
  EXPECT_EQ(copy, storage_);
  const std::vector<double> x = Normals(kSize);
  std::vector<double> y = PlainProduct(x);
  Solve(gram, y.data());
  EXPECT_THAT(y, Pointwise(DoubleNear(1e-12), x));
}

TEST_P(Symmetric, AFactorThatIsStoredInSingleSolvesAsItsRoundedValuesDo) {
  for (const std::int64_t size : {1, 5, 17, 83}) {
    const UpperView gram = MakeGram(size);
    const std::vector<double> x = Normals(size);
    std::vector<double> in_single = PlainProduct(x);
    std::vector<double> in_double = in_single;
    Factor(gram, scratch_.data());
    StoreInSingle(gram);
    Solve(gram, in_single.data(), Precision::kSingle);
    StoreInDouble(gram);
    Solve(gram, in_double.data());
    EXPECT_THAT(in_single, Pointwise(DoubleNear(1e-4), x));
    EXPECT_THAT(in_single, Pointwise(DoubleNear(1e-13), in_double));
  }
}

TEST_P(Symmetric, SolvesAConsistentSystemWithADuplicateColumn) {
  const UpperView gram = MakeGram(40, /*with_duplicate=*/true);
  const std::vector<double> right_side = PlainProduct(Normals(40));
  std::vector<double> x = right_side;
  EXPECT_EQ(Factor(gram, scratch_.data()), 0);
  Solve(gram, x.data());
  EXPECT_THAT(PlainProduct(x), Pointwise(DoubleNear(1e-10), right_side));
}

INSTANTIATE_TEST_SUITE_P(On, Symmetric, testing::ValuesIn(AvailableInstructionSets()));

}  // namespace
}  // namespace unisum
