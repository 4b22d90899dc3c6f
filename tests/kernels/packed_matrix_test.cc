#include "kernels/packed_matrix.h"

#ifdef __x86_64__
#include <cpuid.h>
#endif

#include <array>
#include <cmath>
#include <numeric>

#include "kernels/adam_update.h"
#include "kernels/each_instruction_set.h"
#include "support/vector.h"

namespace unisum {
namespace {

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

PackedMatrix StripsOf(const Matrix& matrix) {
  PackedMatrix strips(matrix.rows(), matrix.cols());
  Narrow(matrix.data(), {0, matrix.rows()}, strips);
  return strips;
}

Matrix MatrixOf(const PackedMatrix& strips, Eigen::Index rows) {
  return Matrix::NullaryExpr(rows, strips.columns(), [&](Eigen::Index i, Eigen::Index j) {
    return static_cast<double>(strips(i, j));
  });
}

double Distance(const Matrix& left, const Matrix& right) {
  return (left - right).norm() / (1 + right.norm());
}

class LayerKernels : public EachInstructionSet {
 protected:
  Matrix Random(Eigen::Index rows, Eigen::Index columns) {
    return Eigen::Map<const Matrix>(Normals(rows * columns).data(), rows, columns);
  }
};

TEST_P(LayerKernels, MultiplyInPartsAtAwkwardSizes) {
  constexpr int kParts = 3;
  for (const auto& [rows, depth, columns] :
       {std::tuple{1, 1, 1}, {7, 17, 15}, {33, 5, 49}, {18, 31, 67}, {3, 1030, 130}, {5, 0, 3}}) {
    SCOPED_TRACE(testing::Message() << rows << " x " << depth << " x " << columns);
    const Matrix left = Random(rows, depth);
    const Matrix right = Random(depth, columns);
    const Matrix expected = left.lazyProduct(right);
    PackedMatrix product = StripsOf(Random(rows, columns));
    PackedMatrix turned(depth, rows);
    Matrix wide = Random(rows + 1, columns);
    const Matrix guard = wide.bottomRows(1);
    for (int part = 0; part < kParts; ++part) {
      const Range own = PartInStrips(rows, part, kParts);
      Multiply(StripsOf(left), StripsOf(right), own, product);
      Transpose(StripsOf(left), own, turned);
      for (const bool adds : {false, true}) {
        MultiplyTransposed(turned, StripsOf(right), depth, own, adds, wide.data());
      }
    }
    EXPECT_LT(Distance(MatrixOf(product, rows), expected), 2e-6);
    EXPECT_LT(Distance(wide.topRows(rows), 2 * expected), 2e-6);
    EXPECT_TRUE(wide.bottomRows(1) == guard);
  }
}

#ifdef __x86_64__
// Bit 2 of the processor's record of the state in use. While it is set, SSE code runs slowly.
bool UpperHalvesAreInUse() {
  unsigned low = 0;
  asm volatile("xgetbv" : "=a"(low) : "c"(1) : "edx", "memory");
  return (low & 4) != 0;
}

TEST_P(LayerKernels, LeaveTheUpperHalvesOfTheRegistersUnused) {
  std::array<unsigned, 4> words{};
  __get_cpuid_count(0xD, 1, words.data(), &words[1], &words[2], &words[3]);
  if ((words[0] & 4) == 0) GTEST_SKIP() << "the processor does not say which state is in use";
  constexpr int kSize = 48;
  const PackedMatrix factor = StripsOf(Random(kSize, kSize));
  PackedMatrix product(kSize, kSize);
  Matrix wide(kSize, kSize);
  Multiply(factor, factor, {0, kSize}, product);
  EXPECT_FALSE(UpperHalvesAreInUse());
  MultiplyTransposed(factor, factor, kSize, {0, kSize}, /*adds=*/false, wide.data());
  EXPECT_FALSE(UpperHalvesAreInUse());
}
#endif

TEST_P(LayerKernels, GatherRowsOfEachType) {
  constexpr int kStripRows = 5;
  constexpr int kColumns = 37;
  std::vector<std::uint8_t> bytes(kStripRows * kColumns);
  std::iota(bytes.begin(), bytes.end(), 70);
  const std::vector<float> floats(bytes.begin(), bytes.end());
  const std::vector<double> doubles(bytes.begin(), bytes.end());
  const Row picks[] = {4, 0, 4};
  for (const MatrixView& matrix :
       {MatrixView{kStripRows, kColumns, ValueType::kByte, bytes.data(), 0.5},
        MatrixView{kStripRows, kColumns, ValueType::kFloat, floats.data()},
        MatrixView{kStripRows, kColumns, ValueType::kDouble, doubles.data()}}) {
    PackedMatrix gathered(3, kColumns);
    Gather(matrix, picks, {0, 3}, gathered);
    for (int i = 0; i < 3; ++i) {
      ForEachEntry(matrix, picks[i],
                   [&](Column j, double value) { EXPECT_EQ(gathered(i, j), value); });
    }
  }
}

TEST_P(LayerKernels, ActivateAndChainByTheFormulas) {
  const Matrix inputs = 20 * Random(9, 21);
  const Matrix bias = Random(1, 21);
  const Matrix slopes = Random(9, 21);
  for (const Activation activation : {Activation::kRelu, Activation::kElu}) {
    PackedMatrix values = StripsOf(inputs);
    PackedMatrix chained = StripsOf(slopes);
    Activate(activation, StripsOf(bias), {0, 9}, values);
    ChainActivation(activation, values, {0, 9}, chained);
    const double elu = activation == Activation::kElu ? 1 : 0;
    for (int i = 0; i < 9; ++i) {
      for (int j = 0; j < 21; ++j) {
        const double z = inputs(i, j) + bias(0, j);
        EXPECT_NEAR(values(i, j), z > 0 ? z : elu * std::expm1(z), 1e-5);
        EXPECT_NEAR(chained(i, j), slopes(i, j) * (z > 0 ? 1 : elu * std::exp(z)), 1e-5);
      }
    }
  }
}

TEST_P(LayerKernels, UpdateByAdamsRule) {
  constexpr int kSize = 19;
  constexpr AdamRule kRule{0.1, 0.01, 0.3, 0.02, 0.5};
  const std::vector<double> gradient = Normals(kSize);
  const std::vector<double> units(kSize, 3.0);
  const std::vector<double> start = Normals(kSize);
  for (const double u : {1, 3}) {
    std::vector<double> point = start;
    std::vector<double> mean(kSize, 0.7);
    std::vector<double> square(kSize, 0.2);
    AdamUpdate(kRule, kSize, gradient.data(), u == 1 ? nullptr : units.data(), mean.data(),
               square.data(), point.data());
    for (int j = 0; j < kSize; ++j) {
      const double g = gradient[j] + 0.5 * start[j];
      EXPECT_NEAR(mean[j], 0.63 + 0.1 * g, 1e-14);
      EXPECT_NEAR(square[j], 0.198 + 0.01 * g * g, 1e-14);
      const double move = 0.3 * u * mean[j] / (u * std::sqrt(square[j]) + 0.02);
      EXPECT_NEAR(point[j] / u, start[j] / u - move, 1e-14);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(On, LayerKernels, testing::ValuesIn(AvailableInstructionSets()));

}  // namespace
}  // namespace unisum
