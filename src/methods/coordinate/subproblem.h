#pragma once

#include "methods/coordinate/secant_metric.h"
#include "methods/newton/direction.h"

namespace unisum {

// The marked features of all servers, which every server then holds whole, as SecantMetric lays
// them out: for each output the heavy features, the light ones and the intercept.
class Subproblem {
 public:
  // There is a mark for each key of the model. Narrows the working set if that pays, and plans a
  // block for the budget; `use` is as WorkModel has it.
  Subproblem(const Context& context, SecondOrder& parts, const Vector& marks, double budget,
             double use);

  Eigen::Index width() const { return features_ + 1; }
  In keys() const { return Span(keys_); }  // Of the features, in their order here.
  bool narrowed() const { return narrowed_; }
  const WorkModel::BlockPlan& plan() const { return plan_; }

  // From a slice of the model, and back into one.
  Vector FromModel(const Vector& slice) const { return Join(slice, model_places_); }
  void ToModel(const Vector& whole, Vector& slice) const { Split(whole, model_places_, slice); }

  // Returns the mean loss at a point, and writes its gradient.
  double Evaluate(const Vector& point, Vector& gradient);
  // Of the last evaluation. Unless the working set is narrowed, they are slices of the model.
  const Vector& point_on_set() const { return point_; }
  const Vector& gradient_on_set() const { return gradient_; }

  // From the rows' present curvatures. It is for centred coordinates, in which the intercept is
  // b + <means, w>, and so has no curvature in common with any feature. `storage` holds its blocks.
  SecantMetric Metric(std::int64_t draw, Pages<double>& storage);
  Vector CentredGradient(Vector gradient) const;
  Vector PlainMove(Vector centred_move) const;

 private:
  void SumMoments();
  void PutHeaviestFirst();
  void Centre(int output, UpperView block, Slice diagonal);
  Vector Join(const Vector& slice, const std::vector<Eigen::Index>& places) const;
  void Split(const Vector& whole, const std::vector<Eigen::Index>& places, Vector& slice) const;

  const Context& context_;
  SecondOrder& parts_;
  int outputs_;
  bool narrowed_;
  Eigen::Index features_ = 0;
  Vector keys_;
  // Of this server's marked keys: their places in the model, in the working set and here.
  std::vector<Eigen::Index> model_places_;
  std::vector<Eigen::Index> set_places_;
  std::vector<Eigen::Index> positions_;
  WorkModel::BlockPlan plan_;
  Vector squares_;  // The Hessian's diagonal and the intercept's column, if they have been summed.
  Vector column_;
  Vector means_;
  Vector point_;
  Vector gradient_;
};

}  // namespace unisum
