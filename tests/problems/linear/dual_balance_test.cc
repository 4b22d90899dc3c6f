#include "problems/linear/dual_balance.h"

#include <gmock/gmock.h>

#include <random>

#include "problems/losses/loss.h"

namespace unisum {
namespace {

TEST(DualBalance, ShrinksSlopesUntilEachOutputSumsToZero) {
  for (const auto& [name, classes] : {std::pair{"logistic", 2}, {"softmax", 2}, {"softmax", 6}}) {
    const std::unique_ptr<Loss> loss = MakeLoss(name, classes);
    std::mt19937_64 generator(1);
    std::vector<std::vector<double>> slopes(300, std::vector<double>(loss->outputs()));
    const auto weight = [](std::size_t row) { return 0.5 + static_cast<double>(row % 7); };
    DualBalance balance(*loss);
    for (std::size_t row = 0; row < slopes.size(); ++row) {
      for (double& score : slopes[row]) score = std::normal_distribution<double>(0.3)(generator);
      loss->Evaluate(row % classes, slopes[row].data(), slopes[row].data());
      balance.Add(row % classes, weight(row), slopes[row].data());
    }
    balance.Settle();

    std::vector<double> sums(loss->outputs());
    for (std::size_t row = 0; row < slopes.size(); ++row) {
      std::vector<double> scaled = slopes[row];
      const double target = row % classes;
      balance.Apply({&target, 1}, scaled.data());
      for (int k = 0; k < loss->outputs(); ++k) {
        EXPECT_THAT(scaled[k] / slopes[row][k], testing::AllOf(testing::Gt(0.5), testing::Le(1)));
        sums[k] += weight(row) * scaled[k];
      }
    }
    EXPECT_THAT(sums, testing::Each(testing::DoubleNear(0, 1e-12))) << name;
  }
}

}  // namespace
}  // namespace unisum
