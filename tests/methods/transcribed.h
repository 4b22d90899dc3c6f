#pragma once

#include <gtest/gtest.h>

#include "methods/plain_problem.h"

namespace unisum {

// For tests that set a method beside its formulas. The parameters are whether the rows are sparse,
// l2 and l1.
class Transcribed : public testing::TestWithParam<std::tuple<bool, double, double>> {
 protected:
  static constexpr int kSteps = 150;
  static constexpr int kEpochLength = 20;
  static constexpr double kStep = 0.4;
  static constexpr double kDiameter = 3;

  static double l2() { return std::get<1>(GetParam()); }
  static double l1() { return std::get<2>(GetParam()); }

  static TrainOptions Options(const char* method, int steps = kSteps) {
    return {.problem = {.l2 = l2(), .l1 = l1()},
            .method = {.name = method, .batch_size = 3, .step = kStep, .seed = 4},
            .stopping = {.tol = 0, .iterations = steps}};
  }

  // With no step and no intercept, on a ball of that diameter.
  static TrainOptions OnBall(const char* method, int steps = kSteps) {
    TrainOptions options = Options(method, steps);
    options.method.step.reset();
    options.problem.constraint = "l2-ball:1.5";
    options.problem.intercept = false;
    return options;
  }

  Table table_ = std::get<0>(GetParam())
                     ? MakeTable({.rows = 3 * kEpochLength, .columns = 700, .density = 0.02})
                     : MakeTable({.rows = 3 * kEpochLength, .columns = 12});
};

}  // namespace unisum
