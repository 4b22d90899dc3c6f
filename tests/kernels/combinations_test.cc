#include "kernels/combinations.h"

#include <cmath>

#include "kernels/each_instruction_set.h"
#include "kernels/nonzeros.h"

namespace unisum {
namespace {

using VectorKernels = EachInstructionSet;

TEST_P(VectorKernels, CombineAndMultiplyAtEveryLength) {
  for (std::size_t size = 0; size < 40; ++size) {
    const std::vector<double> x = Normals(size);
    const std::vector<double> y = Normals(size);
    std::vector<double> sum = x;
    Combine({0.5, sum.data(), -3, y.data()}, size, sum.data());
    double product = 0;
    for (std::size_t j = 0; j < size; ++j) {
      EXPECT_NEAR(sum[j], 0.5 * x[j] - 3 * y[j], 1e-14);
      product += sum[j] * (x[j] + y[j]);
    }
    EXPECT_NEAR(DotOfCombinations({0.5, x.data(), -3, y.data()}, {1, x.data(), 1, y.data()}, size),
                product, 1e-12);
  }
}

TEST_P(VectorKernels, FindEveryNumberThatIsNotZero) {
  for (const std::size_t size : {0, 5, 64, 200}) {
    std::vector<double> numbers = Normals(size);
    std::vector<Column> expected;
    for (Column j = 0; j < size; ++j) {
      numbers[j] = j % 17 == 3 ? NAN : numbers[j] > 0.3 ? numbers[j] : j % 2 == 0 ? 0.0 : -0.0;
      if (numbers[j] != 0) expected.push_back(j);
    }
    std::vector<Column> found(size);
    found.resize(FindNonzeros(numbers, found.data()));
    EXPECT_EQ(found, expected);
  }
}

INSTANTIATE_TEST_SUITE_P(On, VectorKernels, testing::ValuesIn(AvailableInstructionSets()));

}  // namespace
}  // namespace unisum
