#include "problems/linear/linear_problem.h"

#include <gtest/gtest.h>

#include "helpers/synthetic.h"
#include "support/solo_communicator.h"
#include "support/vector.h"

namespace unisum {
namespace {

TEST(LinearProblem, GradientsMatchFiniteDifferencesAndLossesStayAboveTheirFloor) {
  SoloComm team;
  for (const char* loss : {"logistic", "softmax", "squared", "hinge", "squared-hinge", "absolute",
                           "huber", "quantile:0.3", "poisson"}) {
    for (const Recipe& shape :
         {Recipe{.rows = 30, .columns = 6}, Recipe{.rows = 30, .columns = 90, .density = 0.05}}) {
      Recipe recipe = shape;
      recipe.classes = std::string(loss) == "logistic" ? 2 : 4;
      const Dataset data = DatasetOf(team, MakeTable(recipe));
      const Vector weights = Vector::LinSpaced(recipe.rows, 0.5, 1.5);
      LinearProblem problem(data.shard(), data.shard().matrix,
                            MakeLoss(loss, TraitsOfLoss(loss).classifies ? recipe.classes : 0),
                            {weights.begin(), weights.end()}, true, 1);
      const auto value = [&](const Vector& point) {
        return problem.AddGradient(problem.rows(), Span(point), {}, {});
      };
      const Eigen::Index size = problem.traits().shape.size();
      const Vector point = 0.5 * Vector::LinSpaced(size, 1, 300).array().sin();
      Vector gradient = Vector::Zero(size);
      EXPECT_GE(problem.AddGradient(problem.rows(), Span(point), Span(gradient), {}),
                problem.LossFloor(problem.rows()));
      for (Eigen::Index j = 0; j < size; ++j) {
        const Vector nudge = 1e-6 * Vector::Unit(size, j);
        ASSERT_NEAR((value(point + nudge) - value(point - nudge)) / 2e-6, gradient[j], 1e-6)
            << loss;
      }
    }
  }
}

}  // namespace
}  // namespace unisum
