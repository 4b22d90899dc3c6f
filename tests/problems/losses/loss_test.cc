#include "problems/losses/loss.h"

#include <gmock/gmock.h>

#include <cmath>
#include <numeric>
#include <random>

#include "unisum/errors.h"

namespace unisum {
namespace {

using Numbers = std::vector<double>;

struct LossCase {
  const char* name;
  int classes;
};

class EveryLoss : public testing::TestWithParam<LossCase> {
 protected:
  // Draws a new target and scores.
  void Draw(double spread = 2) {
    target_ = static_cast<double>(generator_() % std::max(GetParam().classes, 2));
    if (GetParam().classes == 0)
      target_ = loss_->traits().labels.Nearest(target_ * std::abs(Normal()));
    if (!loss_->traits().Takes(target_)) target_ = std::exp(Normal());
    scores_ = Scores(spread);
  }
  Numbers Scores(double spread) {
    Numbers scores(loss_->outputs());
    for (double& score : scores) score = spread * Normal();
    return scores;
  }
  double Normal() { return std::normal_distribution<double>()(generator_); }

  double Value(Numbers scores) const {
    return loss_->Evaluate(target_, scores.data(), scores.data());
  }
  Numbers Slopes(Numbers scores) const {
    loss_->Evaluate(target_, scores.data(), scores.data());
    return scores;
  }
  Numbers Nudged(int output, double by) const {
    Numbers scores = scores_;
    scores[output] += by;
    return scores;
  }
  // loss(z) + loss*(s) - <s, z>, which is 0 just when s is a subgradient at z.
  double FenchelGap(const Numbers& scores, const Numbers& slopes) const {
    return Value(scores) + loss_->Conjugate(target_, slopes.data()) -
           std::inner_product(scores.begin(), scores.end(), slopes.begin(), 0.0);
  }

  std::unique_ptr<Loss> loss_ = MakeLoss(GetParam().name, GetParam().classes);
  std::mt19937_64 generator_{3};
  double target_ = 0;
  Numbers scores_;
};

constexpr double kNudge = 1e-6;

TEST_P(EveryLoss, SlopesAndCurvatureMatchFiniteDifferences) {
  for (int trial = 0; trial < 200; ++trial) {
    Draw();
    Numbers curvature(loss_->outputs());
    loss_->Curvature(target_, scores_.data(), curvature.data());
    for (int k = 0; k < loss_->outputs(); ++k) {
      const Numbers above = Nudged(k, kNudge);
      const Numbers below = Nudged(k, -kNudge);
      EXPECT_NEAR(Slopes(scores_)[k], (Value(above) - Value(below)) / (2 * kNudge), 1e-6);
      const double own = curvature[k] * (loss_->traits().coupled ? 1 - curvature[k] : 1);
      EXPECT_NEAR(own, (Slopes(above)[k] - Slopes(below)[k]) / (2 * kNudge), 1e-6);
    }
  }
}

TEST_P(EveryLoss, ConjugateIsTightAtTheSlopeAndABoundElsewhere) {
  for (int trial = 0; trial < 200; ++trial) {
    Draw();
    EXPECT_NEAR(FenchelGap(scores_, Slopes(scores_)), 0, 1e-11);
    EXPECT_GE(FenchelGap(scores_, Slopes(Scores(2))), -1e-11);
    EXPECT_GE(FenchelGap(scores_, Numbers(loss_->outputs())), -1e-11);
  }
}

TEST_P(EveryLoss, FloorIsTheLeastValue) {
  for (int trial = 0; trial < 200; ++trial) {
    Draw();
    EXPECT_NEAR(loss_->Floor(target_), -loss_->Conjugate(target_, Numbers(loss_->outputs()).data()),
                1e-13);
  }
}

TEST_P(EveryLoss, ABlockGivesWhatItsRowsDo) {
  const std::size_t outputs = loss_->outputs();
  Numbers targets;
  Numbers scores;
  for (std::size_t i = 0; i < kMostBlockRows - 1; ++i) {
    Draw(i % 3 == 0 ? 300 : 2);
    targets.push_back(target_);
    scores.insert(scores.end(), scores_.begin(), scores_.end());
  }
  RowNumbers losses;
  RowNumbers conjugates;
  Numbers slopes = scores;
  Numbers curvatures = scores;
  loss_->EvaluateBlock(targets, slopes.data(), losses.data(), slopes.data());
  loss_->CurvatureBlock(targets, curvatures.data(), curvatures.data());
  loss_->ConjugateBlock(targets, slopes.data(), conjugates.data());

  const auto expect_close = [](double value, double truth) {
    EXPECT_NEAR(value, truth, 1e-14 * (1 + std::abs(truth)));
  };
  Numbers own(outputs);
  for (std::size_t i = 0, at = 0; i < targets.size(); ++i, at += outputs) {
    expect_close(losses[i], loss_->Evaluate(targets[i], &scores[at], own.data()));
    for (std::size_t k = 0; k < outputs; ++k) expect_close(slopes[at + k], own[k]);
    expect_close(conjugates[i], loss_->Conjugate(targets[i], &slopes[at]));
    loss_->Curvature(targets[i], &scores[at], own.data());
    for (std::size_t k = 0; k < outputs; ++k) expect_close(curvatures[at + k], own[k]);
  }
}

// The maximiser s is a subgradient at z - stiffness (s - s_old).
TEST_P(EveryLoss, DualStepIsOptimal) {
  for (const double stiffness : {0.0, 1e-6, 0.1, 2.0, 50.0, 1e4, 1e8}) {
    for (int trial = 0; trial < 400; ++trial) {
      const double spread = trial % 2 == 0 || loss_->traits().link == Link::kLog ? 2 : 20;
      Draw(spread);
      const Numbers before = trial % 5 == 0 ? Numbers(loss_->outputs()) : Slopes(Scores(spread));
      Numbers after = before;
      loss_->DualStep(target_, scores_.data(), stiffness, after.data());
      Numbers moved = scores_;
      for (int k = 0; k < loss_->outputs(); ++k) moved[k] -= stiffness * (after[k] - before[k]);
      ASSERT_NEAR(FenchelGap(moved, after), 0, 1e-6 + 1e-13 * stiffness)
          << "stiffness " << stiffness << ", trial " << trial;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(
    Of, EveryLoss,
    testing::Values(LossCase{"logistic", 2}, LossCase{"softmax", 2}, LossCase{"softmax", 7},
                    LossCase{"squared", 0}, LossCase{"hinge", 2}, LossCase{"hinge", 4},
                    LossCase{"squared-hinge", 3}, LossCase{"absolute", 0}, LossCase{"huber:0.7", 0},
                    LossCase{"quantile:0.2", 0}, LossCase{"poisson", 0}, LossCase{"gamma", 0},
                    LossCase{"tweedie:1.5", 0}, LossCase{"tweedie:1.02", 0},
                    LossCase{"tweedie:1.97", 0}, LossCase{"negative-binomial:0.3", 0},
                    LossCase{"negative-binomial:20", 0}, LossCase{"binomial", 0}));

TEST(Loss, FamiliesHaveTheirStatedFormulas) {
  const double y = 0.6;
  const double z = -0.8;
  const auto value = [&](const char* name) {
    double slope = 0;
    return MakeLoss(name, 0)->Evaluate(y, &z, &slope);
  };
  EXPECT_NEAR(value("gamma"), y * std::exp(-z) + z, 1e-15);
  EXPECT_NEAR(value("tweedie:1.3"), std::exp(0.7 * z) / 0.7 + y * std::exp(-0.3 * z) / 0.3, 1e-14);
  EXPECT_NEAR(value("negative-binomial:2"), (y + 2) * std::log(std::exp(z) + 2) - y * z, 1e-14);
  EXPECT_NEAR(value("binomial"), std::log(1 + std::exp(z)) - y * z, 1e-15);
}

TEST(Loss, RefusesAParameterOutOfRange) {
  for (const char* name : {"tweedie", "tweedie:1", "tweedie:2", "negative-binomial:0",
                           "negative-binomial:1e7", "negative-binomial:inf", "gamma:1"})
    EXPECT_THROW(MakeLoss(name, 0), InputError) << name;
}

TEST(Loss, StaysFiniteAtHugeScores) {
  Numbers scores = {-1e4, 1e4, 0};
  EXPECT_EQ(MakeLoss("softmax", 3)->Evaluate(0, scores.data(), scores.data()), 2e4);
  EXPECT_THAT(scores, testing::ElementsAre(-1, 1, 0));
  double score = -1e4;
  EXPECT_EQ(MakeLoss("logistic", 2)->Evaluate(1, &score, &score), 1e4);
  EXPECT_EQ(score, -1);
}

TEST(Loss, AnUnknownNameListsTheKnownOnes) {
  EXPECT_THAT([] { MakeLoss("logit", 2); },
              testing::ThrowsMessage<InputError>(testing::HasSubstr("logistic, softmax")));
}

}  // namespace
}  // namespace unisum
