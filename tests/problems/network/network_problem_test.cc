#include <gtest/gtest.h>

#include <cmath>

#include "data/schema.h"
#include "helpers/synthetic.h"
#include "problems/network/network_problem.h"
#include "support/random.h"
#include "support/solo_communicator.h"

namespace unisum {
namespace {

struct Case {
  const char* loss;
  Recipe recipe;
  Activation activation;
};

constexpr Case kCases[] = {
    {"softmax", {.rows = 530, .columns = 19, .classes = 3}, Activation::kRelu},  // Two blocks.
    {"logistic", {.rows = 40, .columns = 300, .density = 0.01}, Activation::kElu},
    {"squared", {.rows = 9, .columns = 1, .classes = 0}, Activation::kElu},
    {"squared-hinge",
     {.rows = 70, .columns = 200, .classes = 4, .density = 0.02},
     Activation::kRelu},
    {"quantile:0.3", {.rows = 33, .columns = 5, .classes = 0}, Activation::kRelu},
};
constexpr int kHidden[] = {18, 5};

class SmallNetwork : public testing::TestWithParam<Case> {
 protected:
  SmallNetwork() {
    for (std::int64_t i = 0; i < table_.rows(); ++i) weights_.push_back(0.5 * (i % 5));
    const Draws draws(1, Purpose::kFirstWeights, 1);
    for (std::int64_t j = 0; j < layers_.coordinates(); ++j)
      point_.push_back(draws.Uniform(j) - 0.45);
  }

  std::unique_ptr<Loss> NewLoss() const {
    return MakeLoss(GetParam().loss, GetParam().recipe.classes);
  }

  NetworkProblem Make(int threads, bool biases = true) {
    return {team_,
            data_.shard(),
            NewLoss(),
            weights_,
            {layers_, GetParam().activation, biases, 0, threads}};
  }

  // The sum of the losses, plainly and in double precision.
  double Transcribed(const std::vector<double>& point) const {
    double sum = 0;
    for (std::int64_t row = 0; row < table_.rows(); ++row) {
      std::vector<double> values(table_.columns);
      for (std::int64_t j = 0; j < table_.columns; ++j) values[j] = table_.at(row, j);
      for (const Layer& layer : layers_) {
        std::vector<double> next(layer.outputs);
        for (std::int64_t k = 0; k < layer.outputs; ++k) {
          double z = point[layer.first_bias + k];
          for (std::int64_t j = 0; j < layer.inputs; ++j) {
            z += values[j] * point[layer.first_weight + j * layer.outputs + k];
          }
          const bool bends = z < 0 && &layer != &layers_.back();
          next[k] = !bends ? z : GetParam().activation == Activation::kElu ? std::expm1(z) : 0;
        }
        values = next;
      }
      sum += weights_[row] * loss_->Evaluate(table_.labels[row], values.data(), values.data());
    }
    return sum;
  }

  SoloComm team_;
  Table table_ = MakeTable(GetParam().recipe);
  Dataset data_ = DatasetOf(team_, table_);
  std::unique_ptr<Loss> loss_ = NewLoss();
  Layers layers_{table_.columns, kHidden, loss_->outputs()};
  std::vector<double> weights_;
  std::vector<double> point_;
};

TEST_P(SmallNetwork, HasTheLossOfItsTranscriptionAndTheGradientOfItsDifferences) {
  ASSERT_EQ(data_.shard().matrix.sparse(), GetParam().recipe.density < 1);
  NetworkProblem problem = Make(1);
  std::vector<double> gradient(point_.size());
  const double loss = problem.AddGradient(problem.rows(), point_, gradient, {});
  EXPECT_NEAR(loss, Transcribed(point_), 1e-6 * loss);
  EXPECT_EQ(problem.AddGradient(problem.rows(), point_, {}, {}), loss);

  // Along a random direction within each array.
  const Draws draws(2, Purpose::kFirstWeights, 1);
  for (const Layer& layer : layers_) {
    for (const Range part : {Range{layer.first_weight, layer.first_weight + layer.weights()},
                             Range{layer.first_bias, layer.first_bias + layer.outputs}}) {
      constexpr double kProbeStep = 1e-7;
      std::vector<double> above = point_;
      std::vector<double> below = point_;
      double slope = 0;
      double size = 0;
      for (std::int64_t j = part.begin; j < part.end; ++j) {
        const double direction = draws.Uniform(j) - 0.5;
        above[j] += kProbeStep * direction;
        below[j] -= kProbeStep * direction;
        slope += direction * gradient[j];
        size += gradient[j] * gradient[j];
      }
      ASSERT_GT(size, 0);
      EXPECT_NEAR(slope, (Transcribed(above) - Transcribed(below)) / (2 * kProbeStep),
                  1e-5 * std::sqrt(size));
    }
  }
}

TEST_P(SmallNetwork, AddsOrOverwritesAlikeOnAnyThreads) {
  NetworkProblem alone = Make(1);
  std::vector<double> added(point_.size());
  const double loss = alone.AddGradient(alone.rows(), point_, added, {});
  std::vector<double> written(point_.size(), NAN);
  EXPECT_EQ(Make(3).SetGradient(alone.rows(), point_, 1, written), loss);
  EXPECT_EQ(written, added);

  alone.AddGradient(alone.rows(), point_, added, {});
  alone.SetGradient(alone.rows(), point_, 2, written);
  EXPECT_LT(RelativeDistance(written, added), 1e-14);

  Make(2, /*biases=*/false).SetGradient(alone.rows(), point_, 2, written);
  std::fill(added.begin() + layers_.weights(), added.end(), 0.0);
  EXPECT_LT(RelativeDistance(written, added), 1e-14);

  EXPECT_EQ(alone.SetGradient({}, point_, 1, written), 0);
  EXPECT_EQ(written, std::vector<double>(point_.size()));
}

INSTANTIATE_TEST_SUITE_P(With, SmallNetwork, testing::ValuesIn(kCases));

}  // namespace
}  // namespace unisum
