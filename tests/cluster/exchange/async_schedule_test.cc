#include "cluster/exchange/async_schedule.h"

#include <gtest/gtest.h>

#include <random>

namespace unisum {
namespace {

constexpr double kStepsPerEpoch = 100;

// Runs a schedule against a clock. A worker's time for a gradient is its pace, or now and then far
// longer. Returns each worker's share of the applied weight.
std::vector<double> Simulate(const std::vector<double>& shares, const std::vector<double>& paces,
                             std::int64_t staleness) {
  const auto workers = static_cast<int>(shares.size());
  AsyncSchedule schedule(shares, staleness, kStepsPerEpoch);
  std::mt19937 generator(1);
  std::vector<double> due(workers, 0);
  std::vector<std::int64_t> started(workers);
  std::vector<double> weights(workers);
  due[0] = HUGE_VAL;
  double now = 0;
  double total = 0;
  for (std::int64_t step = 0; step < 40000;) {
    for (int worker = 1; worker < workers; ++worker) {
      if (due[worker] > now) continue;
      due[worker] = HUGE_VAL;
      schedule.Reported(worker);
    }
    while (const std::optional<int> idle = schedule.NextToStart()) {
      started[*idle] = step;
      due[*idle] = now + paces[*idle] * (generator() % 50 == 0 ? 30 : 1);
    }
    const std::optional<int> chosen = schedule.Choose(/*patient=*/false);
    if (!chosen) {
      now = std::ranges::min(due);
      if (now == HUGE_VAL) throw std::logic_error("it waits for nobody");
      continue;
    }
    if (*chosen > 0 && step - started[*chosen] > staleness) throw std::logic_error("too old");
    now += *chosen == 0 ? paces[0] : 0.01;
    const double weight = schedule.Apply(*chosen);
    weights[*chosen] += weight;
    total += weight;
    ++step;
  }
  for (double& weight : weights) weight /= total;
  return weights;
}

TEST(AsyncSchedule, KeepsItsBoundAndWeighsShardsByTheirRowsNotTheirSpeed) {
  const std::vector<double> paces = {1, 0.3, 1, 9};
  for (const std::vector<double>& shares :
       {std::vector{0.25, 0.25, 0.25, 0.25}, {0, 0.1, 0.3, 0.6}}) {
    for (const std::int64_t staleness : {0, 1, 2, 5, 16, 1000}) {
      const std::vector<double> weights = Simulate(shares, paces, staleness);
      for (std::size_t worker = 0; worker < shares.size(); ++worker) {
        EXPECT_NEAR(weights[worker], shares[worker], 0.02)
            << "worker " << worker << ", bound " << staleness;
      }
    }
  }
}

// Two workers of one pace, with equal shards.
class TwoWorkers : public testing::Test {
 protected:
  // The server alone steps, until it has to wait. Returns how often.
  int Stall() {
    schedule_.NextToStart();
    int steps = 0;
    for (; schedule_.Choose(/*patient=*/false) == 0; ++steps) lead_ += schedule_.Apply(0);
    return steps;
  }

  // The other reports whenever the server would wait for it.
  void Alternate(int steps) {
    while (steps > 0) {
      schedule_.NextToStart();
      if (const std::optional<int> chosen = schedule_.Choose(/*patient=*/true)) {
        lead_ += (*chosen == 0 ? 1 : -1) * schedule_.Apply(*chosen);
        --steps;
      } else {
        schedule_.Reported(1);
      }
    }
  }

  AsyncSchedule schedule_{{0.5, 0.5}, /*staleness=*/8, kStepsPerEpoch};
  double lead_ = 0;  // The weight of the server's shard, less that of the other.
};

TEST_F(TwoWorkers, TakeTurnsIfTheServerIsPatient) {
  Alternate(1000);
  EXPECT_NEAR(lead_, 0, 2);
  EXPECT_EQ(schedule_.oldest_applied(), 1);
  EXPECT_EQ(schedule_.dropped(), 0);
}

TEST_F(TwoWorkers, RideOutAStallAndPayItBack) {
  Alternate(2000);
  EXPECT_GT(Stall(), 2 * kStepsPerEpoch);
  EXPECT_LT(lead_, 3 * kStepsPerEpoch);
  const double owed = lead_;
  Alternate(2000);
  EXPECT_LT(std::abs(lead_), owed / 5);
}

}  // namespace
}  // namespace unisum
