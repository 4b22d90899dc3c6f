#include "cli/fixture.h"

namespace unisum {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// The means are 1 and 2, the variances 1 and 4, and there is no covariance.
constexpr const char* kReturns =
    "Date,Bonds,Stocks\n2020-01-31,0,0\n2020-02-29,2,0\n2020-03-31,0,4\n2020-04-30,2,4\n2020-05-29,"
    "-99.99,7\n";

class Portfolio : public CommandTest {};

TEST_P(Portfolio, NamesEachWeightAndWarnsOfMissingReturns) {
  const std::string data = folder.Write("returns.csv", kReturns);
  const std::string model = folder.Path("model.h5");
  const Words train = {"train",           data,  "--problem", "mean-variance",
                       "--risk-aversion", "0.5", "-o",        model};
  const ProgramResult result = Unisum(train);
  EXPECT_THAT(result.out, testing::ContainsRegex("Bonds +1\nStocks +0.5\n"));
  EXPECT_THAT(result.err, HasSubstr("warning"));
  const Json portfolio = JsonOutput(train).at("portfolio");
  EXPECT_THAT(portfolio.at("assets").get<Words>(), ElementsAre("Bonds", "Stocks"));
  EXPECT_NEAR(portfolio.at("mean"), 2, 1e-9);
  EXPECT_NEAR(portfolio.at("volatility"), std::sqrt(2), 1e-9);
  EXPECT_NEAR(JsonOutput({"evaluate", model, data}).at("objective"), -1, 1e-9);
  const Json comparison =
      JsonOutput({"compare", data, "--problem", "mean-variance", "--methods", "gd,csaga"});
  EXPECT_NEAR(comparison.at("reference").at("objective"), -0.5, 1e-9);
}

TEST_P(Portfolio, RefusesWhatDoesNotApply) {
  const std::string data = folder.Write("returns.csv", kReturns);
  ExpectFailure(2, {"train", data, "--problem", "mean-variance", "--method", "sgd"},
                {"biased", "csaga"});
  ExpectFailure(2, {"train", data, "--problem", "mean-variance", "--discount", "0.9"},
                {"policy-evaluation"});
  ExpectFailure(2, {"train", data, "--method", "csaga"}, {"compositional"});
}

ON_ONE_AND_THREE_RANKS(Portfolio);

}  // namespace
}  // namespace unisum
