#include "methods/iterate.h"
#include "methods/step_schedule.h"

namespace unisum {
namespace {

// Defazio, Bach and Lacoste-Julien, "SAGA: a fast incremental gradient method with support for
// non-strongly convex composite objectives":
//
//     x = P(x, mean over B of (grad f_i(x) - stored_i) + mean of all stored_i, 1 / step).
//
// A row's stored gradient is its slopes, which stay with the worker that owns it.
class Saga final : public Method {
 public:
  explicit Saga(const Context& context)
      : oracle_(context.oracle),
        problem_(context.linear),
        schedule_(context, StepSchedule::Default::kConstant),
        iterate_(MakeIterate(context, {.drift = Drift::kRunning})),
        slopes_(problem_.table_size()),
        table_(context.coordinator, problem_, problem_.outputs(), slopes_),
        replace_(oracle_.Define(std::bind_front(&Saga::Replace, this))) {}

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

  // Sums the change in the rows' gradients, and stores the new ones.
  double Replace(Rows rows, In point, Out sum, Keys touched) {
    const auto replace = [&](Row row, double* values, Totals& tally) {
      double* const stored = problem_.Entry(slopes_, row);
      const double weight = problem_.weight(row);
      tally[0] += weight * problem_.loss().Evaluate(problem_.target(row), values, values);
      for (int k = 0; k < problem_.outputs(); ++k) {
        values[k] = weight * (values[k] - std::exchange(stored[k], values[k]));
      }
    };
    return problem_.ForRows(rows, point, sum, replace, touched)[0];
  }

  Oracle& oracle_;
  LinearProblem& problem_;
  StepSchedule schedule_;
  std::unique_ptr<Iterate> iterate_;
  Buffer slopes_;
  RowTable table_;
  Oracle::SummandId replace_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeSaga(const Context& context) { return std::make_unique<Saga>(context); }

}  // namespace unisum
