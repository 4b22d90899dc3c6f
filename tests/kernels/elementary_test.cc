#include "kernels/elementary.h"

#include <cmath>

#include "kernels/each_instruction_set.h"
#include "problems/losses/scalar_losses.h"

namespace unisum {
namespace {

// No whole number of vectors of any width.
constexpr std::size_t kCount = 23;

class Elementary : public EachInstructionSet {
 protected:
  std::vector<double> Scaled(double scale) {
    std::vector<double> numbers = Normals(kCount);
    for (double& number : numbers) number *= scale;
    return numbers;
  }
};

void ExpectClose(double value, double truth) {
  EXPECT_NEAR(value, truth, 1e-15 * std::abs(truth) + 1e-307);
}

TEST_P(Elementary, MatchTheScalarFunctionsAtEveryScale) {
  std::vector<double> result(kCount);
  for (const double scale : {0.0, 1e-20, 1e-3, 1.0, 30.0, 100.0}) {
    std::vector<double> x = Scaled(scale);
    Exp(x.data(), kCount, result.data());
    for (std::size_t i = 0; i < kCount; ++i) ExpectClose(result[i], std::exp(x[i]));
    XLogX(x.data(), kCount, result.data());
    for (std::size_t i = 0; i < kCount; ++i) ExpectClose(result[i], XLogX(x[i]));
    for (double& number : x) number = std::max(number, -0.999);
    Log1p(x.data(), kCount, result.data());
    for (std::size_t i = 0; i < kCount; ++i) ExpectClose(result[i], std::log1p(x[i]));
  }
}

TEST_P(Elementary, LogisticMatchesTheScalarLossAtEveryScale) {
  std::vector<double> classes(kCount);
  for (double& label : classes) label = static_cast<double>(generator_() % 2);
  std::vector<double> losses(kCount);
  std::vector<double> slopes(kCount);
  std::vector<double> curvatures(kCount);
  for (const double scale : {0.0, 1e-20, 1e-3, 1.0, 30.0, 500.0, 1e4, 1e300}) {
    const std::vector<double> scores = Scaled(scale);
    LogisticTangents(classes.data(), scores.data(), kCount, losses.data(), slopes.data());
    LogisticCurvatures(scores.data(), kCount, curvatures.data());
    for (std::size_t i = 0; i < kCount; ++i) {
      SCOPED_TRACE(scores[i]);
      const Tangent truth = Logistic::At(2 * classes[i] - 1, scores[i]);
      ExpectClose(losses[i], truth.value);
      ExpectClose(slopes[i], truth.slope);
      ExpectClose(curvatures[i], Logistic::Curvature(1, scores[i]));
    }
  }
}

TEST_P(Elementary, KeepANan) {
  const std::vector<double> classes = {0, 1};
  const std::vector<double> nans(2, NAN);
  std::vector<double> result(2);
  std::vector<double> slopes(2);
  LogisticTangents(classes.data(), nans.data(), 2, result.data(), slopes.data());
  EXPECT_TRUE(std::isnan(result[0]) && std::isnan(result[1]));
  result = classes;
  Exp(nans.data(), 2, result.data());
  EXPECT_TRUE(std::isnan(result[0]) && std::isnan(result[1]));
}

INSTANTIATE_TEST_SUITE_P(On, Elementary, testing::ValuesIn(AvailableInstructionSets()));

}  // namespace
}  // namespace unisum
