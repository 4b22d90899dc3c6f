#include <gtest/gtest.h>

#include "helpers/synthetic.h"
#include "methods/method_table.h"

namespace unisum {
namespace {

class EveryConstraint : public testing::TestWithParam<const char*> {};

TEST_P(EveryConstraint, AutoProvesTheOptimum) {
  for (const Recipe& recipe :
       {Recipe{.classes = 0}, Recipe{.classes = 3}, Recipe{.columns = 900, .density = 0.02}}) {
    const Table table = MakeTable(recipe);
    for (const char* loss : {"", recipe.classes == 0 ? "absolute" : "hinge"}) {
      const TrainOptions options{
          .problem = {.loss = loss, .l2 = 0.01, .l1 = 0.002, .constraint = GetParam()},
          .stopping = {.tol = 1e-6}};
      const Summary summary = TrainOn(table, options, 2);
      EXPECT_EQ(summary.status, Status::kConverged) << recipe.columns << ' ' << loss;
      EXPECT_LE(Violation(GetParam(), summary.model.value().weights()), 1e-12);
    }
  }
}

TEST_P(EveryConstraint, EveryMethodStaysInsideAndComesClose) {
  const Table table = MakeTable({.rows = 400});
  for (const double penalty : {0.0, 0.01}) {
    TrainOptions options{.problem = {.l2 = penalty, .l1 = penalty, .constraint = GetParam()}};
    const double optimum = TrainOn(table, options).last.objective;
    for (const MethodEntry& method : LinearMethods()) {
      if (!method.Can(kConstraint)) continue;
      options.method.name = method.usage;
      const Summary summary = TrainOn(table, options);
      EXPECT_LE(Violation(GetParam(), summary.model.value().weights()), 1e-12) << method.usage;
      EXPECT_NEAR(summary.last.objective, optimum, 0.02 * optimum) << method.usage;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Of, EveryConstraint,
                         testing::Values("l2-ball:0.5", "l1-ball:1", "box:-0.2:0.3", "box:0.05:1",
                                         "simplex", "nonnegative"));

}  // namespace
}  // namespace unisum
