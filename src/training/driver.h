#pragma once

#include "methods/proof/dual_projection.h"
#include "training/buffers.h"
#include "training/checkpoints/checkpointer.h"
#include "training/held_out.h"
#include "training/history.h"
#include "unisum/train.h"

namespace unisum {

// What a run is watched by, besides its checks.
struct Watch {
  std::optional<HeldOut> held_out;
  // The run evaluates the objective between checks, and neither counts among its seconds and
  // bytes.
  bool draws_curves = false;
  std::optional<DualProjection> projection;  // For a linear model.
  std::string imbalance;                     // As Job has it.
  std::optional<double> least_loss;          // F of a model that fits every row, unless that is 0.
  double promised_tol = 0;                   // As Job has it.
};

// The one loop that runs every method, on the servers: step, check when due, save, stop.
class Driver {
 public:
  Driver(const Context& context, Method& method, const StoppingOptions& stopping,
         const Callbacks& callbacks, Watch& watch, Checkpointer& checkpointer, Buffers& buffers,
         const Stopwatch& stopwatch);

  // `start` is that of --init. On resuming it is the checkpoint's model, and is given only if the
  // method cannot use the checkpoint's state. The summary has no model; see result().
  Summary Run(std::optional<Vector> start);

  const Vector& result() { return returns_best_ ? known_.best_point : method_.Result(); }

 private:
  // What the checks so far have shown.
  struct Evidence {
    std::int64_t checked_at = -1;  // In iterations.
    double checked_epochs = 0;
    Certificate certificate;
    double lower_bound = -kInfinity;  // The best of any check.
    double gap_correction = 1;    // By how much the method's last estimate of the gap fell short.
    double projected_epochs = 0;  // When a projection was last tried.
    double best_objective = kInfinity;
    double best_rounding = 0;
    Vector best_point;

    void Serialize(State& state);
  };

  void Resume(const std::optional<Vector>& restart);
  void Serialize(State& state, const std::optional<Vector>& restart = {});
  void Save(const Vector& point);
  void Step();
  void Observe();
  std::optional<Status> ReasonToStop() const;
  std::optional<Status> Verdict() const;
  void ObjectivePass();
  bool ObjectivePassIsDue() const;
  Certificate Certify(const Vector& point, Certifier::DualId dual = Certifier::kOwnSlopes);
  Certificate FirstCertificate();
  void Check();
  void Learn();
  bool ProjectionIsDue(double objective_before) const;
  void Project(bool last);
  bool StillFalling();
  bool CheckIsDue() const;
  bool OnGivenSchedule() const;
  double BudgetShare() const;
  bool BudgetSpent() const;
  bool CanGoOn() const;
  void Report(double objective);
  void OffTheClock(FunctionRef<void()> work);
  Progress ProgressAt(double objective) const;
  Summary Finish(Status status);
  Status FallBackOnBest(Status status);
  std::string Explain(Status status) const;
  double Gap(double objective) const;
  double WantedGap() const;

  Vector Origin() const;
  Vector StartingPoint() const { return start_ ? *start_ : Origin(); }
  bool draws_curves() const { return watch_.draws_curves; }
  bool watched() const { return stopping_.tol > 0 || (callbacks_.progress && !draws_curves()); }
  double Epochs() const { return context_.oracle.epochs(); }
  double Seconds() const { return second_offset_ + stopwatch_.seconds(); }
  double AgreedSeconds() const { return context_.coordinator.servers().Agreed(Seconds()); }
  std::int64_t BytesExchanged() const;

  const Context& context_;
  Method& method_;
  bool keeps_best_;
  StoppingOptions stopping_;
  const Callbacks& callbacks_;
  Watch& watch_;
  Checkpointer& checkpointer_;
  Buffers& buffers_;
  const Stopwatch& stopwatch_;
  // These make the stopwatch's and the communicator's counts those of the training since its first
  // start.
  double second_offset_ = 0;
  std::int64_t byte_offset_;

  std::optional<Vector> start_;
  std::int64_t iterations_ = 0;
  double first_stationarity_ = 0;
  Evidence known_;
  History history_;
  // When the last record was made: in iterations, and as a share of the budget.
  std::int64_t reported_at_ = 0;
  double reported_share_ = 0;
  std::optional<double> test_loss_;
  bool told_to_stop_ = false;
  bool abandoned_step_ = false;
  bool out_of_budget_ = false;

  bool returns_best_ = false;
};

}  // namespace unisum
