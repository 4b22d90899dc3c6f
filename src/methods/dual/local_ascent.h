#pragma once

#include <vector>

#include "cluster/replicas.h"
#include "methods/dual/dual_rows.h"

namespace unisum {

// Dual coordinate ascent with the `local` exchange, after Ma, Smith, Jaggi, Jordan, Richtarik and
// Takac, "Adding vs. averaging in distributed primal-dual optimization". Each of m copies of v
// takes m times its own rows' changes, so their mean is the true v. Steps on a copy and merges of
// any keys both raise a bound on the dual, which makes every schedule of merges safe. With many
// copies and a smooth loss, the keys of light load take less than m; see Replicas::Ease.
// A step of this method runs from one full merge to the next.
class LocalAscent final : public Method {
 public:
  explicit LocalAscent(const Context& context);

  void Start(const Vector& point) override;
  void Step() override;
  const Vector& Result() override;
  void Serialize(State& state) override;
  std::optional<Outlook> outlook() const override;
  Certifier::DualId dual() const override { return rows_.dual(); }
  const char* exchange() const override { return "local"; }

  std::int64_t epochs() const { return epochs_; }
  // In proportion to the gap during the last epoch.
  double sampled_gap() const { return sampled_gap_; }

 private:
  struct Leg {
    std::int64_t epoch;
    double from;  // As shares of the epoch.
    double to;
  };
  struct alignas(64) Lane {
    Buffer scores;
    Buffer changes;
    Buffer weights;  // With l1: the shrunken copy.
    Totals totals{};
  };

  void Load(const Vector& pulls);
  const Vector& Pulls();
  Totals AnswerLoad(const NoRequest& /*request*/, In pulls, Out /*out*/);
  Totals AnswerLeg(const Leg& leg, In intercept, Out /*out*/);
  void EaseCopies();
  void AddEased(Row row, const double* changes, double* pulls) const;
  void Ascend(Rows rows, std::int64_t epoch, int thread);
  void Sample(Row row, Lane& lane) const;
  void RefreshWeights(Row row, const double* pulls, double* weights) const;
  std::int64_t Place(std::int64_t column, int output) const;

  Coordinator& coordinator_;
  LinearProblem& problem_;
  Oracle& oracle_;
  std::uint64_t seed_;
  DualRows rows_;
  Replicas replicas_;

  // On the coordinator.
  std::int64_t epochs_ = 0;
  double position_ = 0;  // In the epoch, from 0 to 1.
  double gap_sum_ = 0;   // Over the sampled rows of this epoch.
  double objective_sum_ = 0;
  double sampled_gap_ = kInfinity;
  double relative_gap_ = kInfinity;
  Vector intercept_;
  Vector result_;

  // On each worker.
  std::vector<Lane> lanes_;
  std::vector<Row> order_;
  std::int64_t order_epoch_ = -1;
  std::vector<Row> awake_;
  Buffer crowding_;     // If the copies are eased: each row's mean factor.
  Buffer idle_visits_;  // How often in a row each row's slopes have stayed the same.

  RowTable idle_table_{coordinator_, problem_, 1, idle_visits_};
  Query<> load_{coordinator_, this, &LocalAscent::AnswerLoad};
  Query<Leg> run_leg_{coordinator_, this, &LocalAscent::AnswerLeg};
};

}  // namespace unisum
