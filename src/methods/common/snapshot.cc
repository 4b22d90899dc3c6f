#include "methods/common/snapshot.h"

namespace unisum {

Snapshot::Snapshot(const Context& context)
    : oracle_(context.oracle),
      space_(context.space),
      problem_(context.problem),
      linear_(dynamic_cast<LinearProblem*>(&problem_)),
      record_(oracle_.Define(
          std::bind_front(linear_ != nullptr ? &Snapshot::Record : &Snapshot::Remember, this))),
      difference_(oracle_.Define(std::bind_front(
          linear_ != nullptr ? &Snapshot::Subtract : &Snapshot::SubtractAfresh, this))) {}

double Snapshot::Take(const Vector& point) {
  point_ = point;
  gradient_.resize(point.size());
  return oracle_.Mean(record_, oracle_.AllRows(), point_, gradient_);
}

void Snapshot::Estimate(const Vector& point, Vector& estimate) {
  oracle_.Mean(difference_, oracle_.NextBatch(), point, estimate);
  estimate += gradient_;
}

void Snapshot::Serialize(State& state) {
  state("point", point_)("gradient", gradient_);
  if (state.loading() && space_.Any(point_.size() > 0)) {
    Vector same_gradient(point_.size());
    oracle_.Mean(record_, oracle_.AllRows(), point_, same_gradient);
  }
}

double Snapshot::Record(Rows rows, In point, Out sum, Keys touched) {
  slopes_.resize(linear_->table_size());
  const auto record = [&](Row row, double* values, Totals& tally) {
    double* const slopes = linear_->Entry(slopes_, row);
    tally[0] +=
        linear_->weight(row) * linear_->loss().Evaluate(linear_->target(row), values, slopes);
    linear_->Weigh(row, slopes, values);
  };
  return linear_->ForRows(rows, point, sum, record, touched)[0];
}

double Snapshot::Subtract(Rows rows, In point, Out sum, Keys touched) {
  const auto recorded = [&](Row row) { return linear_->Entry(slopes_, row); };
  return linear_->AddGradientChange(rows, point, sum, touched, recorded);
}

double Snapshot::Remember(Rows rows, In point, Out sum, Keys touched) {
  workers_point_ = AsVector(point);
  return problem_.AddGradient(rows, point, sum, touched);
}

double Snapshot::SubtractAfresh(Rows rows, In point, Out sum, Keys touched) {
  workers_sum_.setZero(workers_point_.size());
  problem_.AddGradient(rows, Span(workers_point_), Span(workers_sum_), touched);
  AsVector(sum) -= workers_sum_;
  return problem_.AddGradient(rows, point, sum, touched);
}

}  // namespace unisum
