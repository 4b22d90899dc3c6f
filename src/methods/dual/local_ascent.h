#pragma once

#include <vector>

#include "cluster/exchange/replicas.h"
#include "methods/dual/dual_rows.h"

namespace unisum {

// Dual coordinate ascent with the `local` exchange, after Ma, Smith, Jaggi, Jordan, Richtarik and
// Takac, "Adding vs. averaging in distributed primal-dual optimization". Each worker steps through
// its rows on its own copy of v. Where their subproblem has one scaling for the whole model, each
// key here has its own, and its own rate of merges; see MergeSchedule.
// A step of this method is one round, from one full merge to the next.
class LocalAscent final : public Method {
 public:
  explicit LocalAscent(const Context& context);

  void Start(const Vector& point) override;
  void Step() override;
  const Vector& Result() override;
  void Serialize(State& state) override;
  std::optional<ProgressEstimate> progress_estimate() const override;
  Certifier::DualId dual() const override { return rows_.dual(); }
  const char* exchange() const override { return "local"; }

  std::int64_t epochs() const { return epochs_; }
  // In proportion to the gap during the last epoch.
  double sampled_gap() const { return sampled_gap_; }

 private:
  struct Round {
    std::int64_t epoch;
    double from;  // As shares of the epoch.
    double to;
    double caution;
  };

  struct alignas(64) Workspace {
    std::vector<Row> order;  // Of this thread's rows in the epoch.
    std::vector<Row> awake;  // Those to visit in the round.
    std::vector<std::int64_t> stage_starts;
    Buffer scores;
    Buffer changes;
    Pages<double> weights;  // With l1: the shrunken copy.
    Totals totals{};
    double gain = 0;  // At most twice what its steps have added to the dual over l2, by their copy.
  };

  void EndEpoch();
  void CollectDualSum(Vector& dual_sum);
  void AnswerLoad(In dual_sum, Out /*sum*/);
  void AnswerCollect();
  Totals AnswerRound(const Round& round, In intercept, Out /*out*/);
  void Scale(double caution);
  void WatchForOvershoot(bool ends_round);
  void ChooseRows(const Round& round, int thread);
  void CutIntoStages(Workspace& workspace) const;
  void Ascend(Range visits, std::int64_t epoch, int thread);
  double ScaledSquare(Row row) const;
  void Sample(Row row, Workspace& workspace) const;
  void RefreshWeights(Row row, const double* dual_sum, double* weights) const;
  std::int64_t Place(std::int64_t column, int output) const;
  void Transpose(In from, Out to, bool to_copy) const;

  const Context& context_;
  LinearProblem& problem_;
  std::uint64_t seed_;
  double inertia_;
  DualRows rows_;
  MergeSchedule schedule_;
  Replicas replicas_;

  // On the servers.
  std::int64_t epochs_ = 0;
  double position_ = 0;  // In the epoch, from 0 to 1.
  double gap_sum_ = 0;   // Over the sampled rows of this epoch.
  double objective_sum_ = 0;
  double sampled_gap_ = kInfinity;
  double relative_gap_ = kInfinity;
  double caution_ = 1;  // A factor on every load; see MergeSchedule::Scaling.
  Vector intercept_;
  Vector result_;
  bool has_result_ = false;
  Out collected_;

  // On each worker.
  std::vector<Workspace> workspaces_;
  std::int64_t order_epoch_ = -1;
  double scaled_for_ = 0;  // The caution.
  double gained_ = 0;      // By all workers, since the round began or the caution rose.
  double given_back_ = 0;
  Buffer idle_visits_;  // How often in a row each row's slopes have stayed the same.
  RowTable idle_table_{context_.coordinator, problem_, 1, idle_visits_};
  Pass<> load_{context_, AnswerBy(this, &LocalAscent::AnswerLoad)};
  Query<> collect_{context_.coordinator, this, &LocalAscent::AnswerCollect};
  Query<Round> run_round_{context_.coordinator, this, &LocalAscent::AnswerRound};
};

// The schedule that this problem's dual steps would follow, given a typical row's squared length.
MergeSchedule ScheduleOfMerges(const Context& context, double typical_square);

}  // namespace unisum
