#include "kernels/row_products.h"

#include <gmock/gmock.h>

#include "kernels/each_instruction_set.h"

namespace unisum {
namespace {

using testing::DoubleNear;
using testing::Pointwise;

constexpr std::int64_t kRows = 11;

class RowProducts : public EachInstructionSet {
 protected:
  // Fills a matrix of the given form, and `plain_` with what it stands for.
  MatrixView Make(bool sparse, ValueType type, std::int64_t columns) {
    plain_.assign(kRows * columns, 0);
    bytes_ = {};
    floats_ = {};
    doubles_ = {};
    indices_ = {};
    offsets_ = {0};
    for (std::int64_t at = 0; at < kRows * columns; ++at) {
      if (!sparse || (generator_() % 2 == 0 && at / columns != 3)) {
        bytes_.push_back(generator_() % 256);
        doubles_.push_back(Normals(1)[0]);
        floats_.push_back(static_cast<float>(doubles_.back()));
        indices_.push_back(at % columns);
        const double by_type[] = {1, bytes_.back() / 255.0, floats_.back(), doubles_.back()};
        plain_[at] = by_type[static_cast<int>(type)];
      }
      if ((at + 1) % columns == 0) offsets_.push_back(std::ssize(indices_));
    }
    const void* arrays[] = {nullptr, bytes_.data(), floats_.data(), doubles_.data()};
    return {kRows,
            columns,
            type,
            arrays[static_cast<int>(type)],
            type == ValueType::kByte ? 1 / 255.0 : 1,
            sparse ? offsets_.data() : nullptr,
            sparse ? indices_.data() : nullptr};
  }

  void ExpectPlainResults(const MatrixView& matrix, int outputs, const std::vector<Row>& upcoming) {
    std::vector<Row> rows = {10, 3, 0, 7, 7, 1, 2, 9, 4, 10, 5};
    while (rows.size() < kMostBlockRows + 5) rows.push_back(generator_() % kRows);
    const std::vector<double> weights = Normals(matrix.columns * outputs);
    const std::vector<double> slopes = Normals(rows.size() * outputs);
    std::vector<double> sum = Normals(weights.size());
    std::vector<double> first_sum = sum;
    std::vector<double> plain_sum = sum;
    std::vector<double> plain_scores(slopes.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      double squares = 0;
      for (std::int64_t j = 0; j < matrix.columns; ++j) {
        const double value = plain_[rows[i] * matrix.columns + j];
        squares += value * value;
        for (int k = 0; k < outputs; ++k) {
          const std::int64_t at = matrix.sparse() ? j * outputs + k : k * matrix.columns + j;
          plain_scores[i * outputs + k] += value * weights[at];
          plain_sum[at] += value * slopes[i * outputs + k];
        }
      }
      EXPECT_NEAR(RowSquaredNorm(matrix, rows[i]), squares, 1e-12);
    }

    std::vector<double> scores = Normals(slopes.size());
    const std::vector<double> intercept(outputs);
    Scores(matrix, rows, upcoming, weights.data(), intercept.data(), outputs, scores.data());
    EXPECT_THAT(scores, Pointwise(DoubleNear(1e-12), plain_scores));
    Accumulate(matrix, rows, upcoming, slopes.data(), outputs, sum.data());
    EXPECT_THAT(sum, Pointwise(DoubleNear(1e-12), plain_sum));
    if (!SuitsSingle(matrix)) return;

    const std::vector<float> narrow_weights(weights.begin(), weights.end());
    DenseScoresInSingle(matrix, rows, upcoming, narrow_weights.data(), outputs, scores.data());
    EXPECT_THAT(scores, Pointwise(DoubleNear(5e-5), plain_scores));
    const std::vector<float> narrow_slopes(slopes.begin(), slopes.end());
    DenseAccumulateInSingle(matrix, rows, upcoming, narrow_slopes.data(), outputs,
                            first_sum.data());
    EXPECT_THAT(first_sum, Pointwise(DoubleNear(5e-5), plain_sum));
  }

  void ExpectPlainResults(bool sparse, ValueType type) {
    for (const int columns : {1, 3, 7, 8, 16, 33, 70, 133}) {
      for (const int outputs : {1, 2, 3, 4, 5, 7, 10, 23, 53}) {
        SCOPED_TRACE(testing::Message() << columns << " columns, " << outputs << " outputs");
        const MatrixView matrix = Make(sparse, type, columns);
        ExpectPlainResults(matrix, outputs, {6, 3, 10});
        ExpectPlainResults(matrix, outputs, {});
      }
    }
  }

 private:
  std::vector<double> plain_;
  std::vector<std::uint8_t> bytes_;
  std::vector<float> floats_;
  std::vector<double> doubles_;
  std::vector<Column> indices_;
  std::vector<std::int64_t> offsets_;
};

TEST_P(RowProducts, DenseBytes) { ExpectPlainResults(false, ValueType::kByte); }
TEST_P(RowProducts, DenseFloats) { ExpectPlainResults(false, ValueType::kFloat); }
TEST_P(RowProducts, DenseDoubles) { ExpectPlainResults(false, ValueType::kDouble); }
TEST_P(RowProducts, SparseOnes) { ExpectPlainResults(true, ValueType::kOne); }
TEST_P(RowProducts, SparseFloats) { ExpectPlainResults(true, ValueType::kFloat); }
TEST_P(RowProducts, SparseDoubles) { ExpectPlainResults(true, ValueType::kDouble); }

INSTANTIATE_TEST_SUITE_P(On, RowProducts, testing::ValuesIn(AvailableInstructionSets()));

}  // namespace
}  // namespace unisum
