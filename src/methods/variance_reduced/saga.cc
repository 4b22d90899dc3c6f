#include "methods/common/iterate.h"
#include "methods/common/step_schedule.h"
#include "support/agreement.h"

namespace unisum {
namespace {

// Defazio, Bach and Lacoste-Julien, "SAGA: a fast incremental gradient method with support for
// non-strongly convex composite objectives":
//
//     x = P(x, mean over B of (grad f_i(x) - stored_i) + mean of all stored_i, 1 / step).
//
// A row's stored gradient stays with the worker that owns it; for a linear model it is the slopes.
class Saga final : public Method {
 public:
  explicit Saga(const Context& context)
      : oracle_(context.oracle),
        problem_(context.problem),
        linear_(dynamic_cast<LinearProblem*>(&problem_)),
        schedule_(context, StepSchedule::Default::kConstant),
        iterate_(MakeIterate(context, {.drift = Drift::kRunning})),
        width_(linear_ != nullptr ? linear_->outputs()
                                  : static_cast<int>(problem_.outline().shape.size())),
        table_(context.coordinator, problem_, width_, stored_),
        replace_(oracle_.Define(std::bind_front(
            linear_ != nullptr ? &Saga::ReplaceSlopes : &Saga::ReplaceGradients, this))) {
    Together(context.coordinator.team(), [&] { stored_.resize(problem_.rows().size() * width_); });
  }

  void Start(const Vector& point) override {
    schedule_.Start([&] { return 1 / (3 * oracle_.BatchSmoothness()); });
    iterate_->Start(point, 0);
  }

  void Step() override {
    if (steps_ == 0) FillTable();
    iterate_->Draw(replace_);
    iterate_->Advance(schedule_(++steps_), 0);
  }

  const Vector& Result() override { return iterate_->Result(); }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("iterate", *iterate_)("slopes", table_);
  }

 private:
  void FillTable() {
    const Vector& point = iterate_->Point();
    Vector mean(point.size());
    oracle_.Mean(replace_, oracle_.AllRows(), point, mean);
    iterate_->SetDrift(mean);
  }

  // Both sum the change in the rows' gradients, and store the new ones.
  double ReplaceSlopes(Rows rows, In point, Out sum, Keys touched) {
    const auto replace = [&](Row row, double* values, Totals& tally) {
      double* const stored = linear_->Entry(stored_, row);
      const double weight = linear_->weight(row);
      tally[0] += weight * linear_->loss().Evaluate(linear_->target(row), values, values);
      for (int k = 0; k < width_; ++k)
        values[k] = weight * (values[k] - std::exchange(stored[k], values[k]));
    };
    return linear_->ForRows(rows, point, sum, replace, touched)[0];
  }

  double ReplaceGradients(Rows rows, In point, Out sum, Keys touched) {
    double loss = 0;
    for (const Row& row : rows) {
      const Out stored = Out(stored_).subspan(std::size_t{row} * width_, width_);
      AsVector(sum) -= AsVector(stored);
      AsVector(stored).setZero();
      loss += problem_.AddGradient({&row, 1}, point, stored, touched);
      AsVector(sum) += AsVector(stored);
    }
    return loss;
  }

  Oracle& oracle_;
  Problem& problem_;
  LinearProblem* linear_;  // Null for other problems.
  StepSchedule schedule_;
  std::unique_ptr<Iterate> iterate_;
  int width_;
  Buffer stored_;
  RowTable table_;
  Oracle::SummandId replace_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeSaga(const Context& context) { return std::make_unique<Saga>(context); }

}  // namespace unisum
