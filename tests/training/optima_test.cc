// Optimal values of public data sets, from independent solvers in double precision.
#include <gtest/gtest.h>

#include <algorithm>

#include "helpers/real_data.h"
#include "training/program_runs.h"

namespace unisum {
namespace {

struct Optimum {
  const char* file;
  const char* options;
  double value;
  double digits = 5e-12;  // The value's own relative error.
};

constexpr Optimum kOptima[] = {
    {"a9a", "", 0.323349173261},
    {"a9a", "--no-intercept", 0.323379582465},
    {"a9a", "--loss squared-hinge", 0.422047954293},
    {"a9a", "--loss squared-hinge --no-intercept", 0.422050837025},
    {"heart_scale", "--loss hinge", 0.3424940, 2e-7},
    {"w8a", "", 0.0510736481086},
    {"w8a", "--no-intercept", 0.126180686511},
    {"mushrooms", "", 0.014470999757},
    {"mushrooms", "--no-intercept", 0.0144858661283},
    {"heart_scale", "", 0.350574904509},
    {"heart_scale", "--no-intercept", 0.363802961141},
    {"german.numer", "", 0.470664359581},
    {"german.numer", "--no-intercept", 0.474898080526},
    {"diabetes", "", 0.471543140963},
    {"diabetes", "--no-intercept", 0.608572658614},
    {"cpusmall.txt", "--loss squared", 48.1831503896},
    {"cpusmall.txt", "--loss squared --no-intercept", 131.101746276},
    {"housing_scale", "", 11.2833915494},
    {"housing_scale", "--no-intercept", 12.6887968483},
    {"dna.scale", "", 0.0796152228309},
    {"dna.scale", "--no-intercept", 0.0842153608151},
    {"heart_scale", "--l1 0.02", 0.459823790006},
    {"housing_scale", "--l1 0.1", 15.2855318564},
    {"mushrooms", "--no-intercept --constraint l2-ball:1", 0.3208744580259},
    {"w8a", "--no-intercept --constraint l2-ball:1", 0.369414412828},
    {"ionosphere", "--no-intercept --constraint l2-ball:1", 0.4517777888376},
};

class KnownOptimum : public testing::TestWithParam<Optimum> {};

TEST_P(KnownOptimum, AutoReachesItAndNeverUnderstatesTheError) {
  const Optimum& optimum = GetParam();
  DATA_FILE_OR_SKIP(data, optimum.file);
  const double slack = optimum.digits * optimum.value;
  for (const int ranks : {1, 2, 5}) {
    const Trained run = TrainProgram(ranks, data, std::string(optimum.options) + " --tol 1e-7");
    EXPECT_EQ(run.status, "converged") << ranks << " ranks";
    EXPECT_LE(run.gap, 1e-7 * run.objective);
    EXPECT_GE(run.objective, optimum.value - slack);
    EXPECT_LE(run.objective - optimum.value, run.gap + slack);
  }
  for (const char* steps : {"0", "1", "3"}) {
    const Trained run =
        TrainProgram(1, data, std::string(optimum.options) + " --iterations " + steps);
    EXPECT_LE(run.objective - optimum.value, run.gap + slack) << steps << " steps";
  }
}

INSTANTIATE_TEST_SUITE_P(Of, KnownOptimum, testing::ValuesIn(kOptima));

TEST(Portfolio, CsagaAndAutoReachTheKnownOptima) {
  DATA_FILE_OR_SKIP(data, "25_Portfolios_5x5_Daily.CSV");
  const std::pair<std::string, double> optima[] = {{"", -0.00463313448551},
                                                   {" --l1 0.01", -0.00210833265125},
                                                   {" --constraint simplex", 0.173390509918}};
  for (const auto& [regulariser, optimum] : optima) {
    const std::string problem = "--problem mean-variance --risk-aversion 0.2" + regulariser;
    EXPECT_NEAR(TrainProgram(2, data, problem).objective / optimum, 1, 1e-10) << problem;
    EXPECT_NEAR(TrainProgram(1, data, problem + " --method csaga --tol 0 --levels 2 --epochs 200")
                        .objective /
                    optimum,
                1, 1e-6)
        << problem;
    for (const int ranks : {1, 3}) {
      EXPECT_NEAR(
          TrainProgram(ranks, data, problem + " --method csaga --tol 0 --epochs 100").objective /
              optimum,
          1, 1e-6)
          << problem;
    }
  }
}

TEST(L1, LeavesExactZeros) {
  DATA_FILE_OR_SKIP(heart, "heart_scale");
  DATA_FILE_OR_SKIP(housing, "housing_scale");
  EXPECT_EQ(std::ranges::count(TrainProgram(2, heart, "--l1 0.02 --tol 1e-7").point, 0), 13 - 9);
  EXPECT_EQ(std::ranges::count(TrainProgram(1, housing, "--l1 0.1 --tol 1e-7").point, 0), 13 - 10);
}

TEST(UniversalMethods, GiveThePublishedCheckValues) {
  DATA_FILE_OR_SKIP(data, "heart_scale");
  const std::pair<std::string, std::array<double, 4>> expected[] = {
      {"usgm", {0.4422446537, 0.4328983043, 0.4309398931, 0.4244675623}},
      {"usfgm", {0.4422446537, 0.4567503524, 0.4351113092, 0.4232450904}},
      {"unixgrad", {0.4422446537, 0.4340365782, 0.4243242465, 0.4224437636}},
  };
  const char* const iterations[] = {"1", "2", "5", "20"};
  for (const auto& [method, values] : expected) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      const std::string options =
          "--loss logistic --l2 0 --no-intercept --constraint l2-ball:1 --batch-size full --tol 0 "
          "--method " +
          method + " --iterations " + iterations[i];
      EXPECT_NEAR(TrainProgram(1, data, options).objective, values[i], 1e-10) << options;
    }
  }
}

}  // namespace
}  // namespace unisum
