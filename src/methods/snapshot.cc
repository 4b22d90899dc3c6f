#include "methods/snapshot.h"

namespace unisum {

Snapshot::Snapshot(const Context& context)
    : oracle_(context.oracle),
      problem_(context.linear),
      record_(oracle_.Define(std::bind_front(&Snapshot::Record, this))),
      difference_(oracle_.Define(std::bind_front(&Snapshot::Subtract, this))) {}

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
  if (state.loading() && point_.size() > 0) {
    Vector same_gradient(point_.size());
    oracle_.Mean(record_, oracle_.AllRows(), point_, same_gradient);
  }
}

double Snapshot::Record(Rows rows, In point, Out sum, Keys touched) {
  slopes_.resize(problem_.table_size());
  const auto record = [&](Row row, double* values, Totals& tally) {
    double* const slopes = problem_.Entry(slopes_, row);
    tally[0] +=
        problem_.weight(row) * problem_.loss().Evaluate(problem_.target(row), values, slopes);
    problem_.Weigh(row, slopes, values);
  };
  return problem_.ForRows(rows, point, sum, record, touched)[0];
}

double Snapshot::Subtract(Rows rows, In point, Out sum, Keys touched) {
  const auto recorded = [&](Row row) { return problem_.Entry(slopes_, row); };
  return problem_.AddGradientChange(rows, point, sum, touched, recorded);
}

}  // namespace unisum
