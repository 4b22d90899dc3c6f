#include "kernels/logistic.h"

#include <cmath>

#include "kernels/each_instruction_set.h"
#include "problems/losses/scalar_losses.h"

namespace unisum {
namespace {

class LogisticBlock : public EachInstructionSet {};

TEST_P(LogisticBlock, MatchesTheScalarLossAtEveryScale) {
  const RowNumbers classes = {0, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 0, 1, 0, 1, 0};
  RowNumbers scores;
  RowNumbers losses;
  RowNumbers slopes;
  for (const double scale : {0.0, 1e-20, 1e-3, 1.0, 30.0, 500.0, 1e4, 1e300}) {
    for (double& score : scores) score = scale * Normals(1)[0];
    LogisticTangents(classes, scores, losses, slopes);
    for (std::size_t i = 0; i < scores.size(); ++i) {
      const Tangent truth = Logistic::At(2 * classes[i] - 1, scores[i]);
      EXPECT_NEAR(losses[i], truth.value, 1e-15 * truth.value + 1e-307) << scores[i];
      EXPECT_NEAR(slopes[i], truth.slope, 1e-15 * std::abs(truth.slope) + 1e-307) << scores[i];
    }
  }
  scores.fill(NAN);
  LogisticTangents(classes, scores, losses, slopes);
  EXPECT_TRUE(std::isnan(losses[0]) && std::isnan(losses[1]));
}

INSTANTIATE_TEST_SUITE_P(On, LogisticBlock, testing::ValuesIn(AvailableInstructionSets()));

}  // namespace
}  // namespace unisum
