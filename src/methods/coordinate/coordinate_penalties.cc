#include "methods/coordinate/coordinate_penalties.h"

namespace unisum {

CoordinatePenalties::CoordinatePenalties(const Regulariser& regulariser)
    : penalties_(regulariser.space().size()), factors_(Vector::Zero(regulariser.space().size())) {
  const Shape& shape = regulariser.space().shape();
  const auto here = [&](Eigen::Index j) {
    return j % shape.key_size * shape.keys + j / shape.key_size;
  };
  for (Eigen::Index j = 0; j < shape.penalised_size(); ++j)
    penalties_[here(j)] = regulariser.weight_penalty(j);

  members_.reserve(regulariser.grouped() ? penalties_.size() : 0);
  for (const Group& group : regulariser.groups()) {
    for (const Eigen::Index j : group.coordinates)
      factors_[members_.emplace_back(here(j))] = regulariser.factor(j);
    groups_.push_back({group.strength, std::span(members_).last(group.coordinates.size())});
  }
}

double CoordinatePenalties::Change(const Vector& point, const Vector& move) const {
  double sum = 0;
  for (const Group& group : groups_) sum += group.Change(factors_, point, move);
  return sum;
}

Vector CoordinatePenalties::Ridges(const Vector& point) const {
  Vector ridges = Vector::Zero(point.size());
  for (const Group& group : groups_) {
    const double norm = group.Norm(factors_, point);
    for (const Eigen::Index j : group.coordinates)
      ridges[j] = norm > 0 ? group.strength / norm * factors_[j] * factors_[j] : 0;
  }
  return ridges;
}

// A norm has no curvature along its own point: the term is g g' / <g, point>, for its gradient g.
void CoordinatePenalties::SubtractRadialTerms(const Vector& point, const Vector& ridges,
                                              const Vector& move, Vector& product) const {
  for (const Group& group : groups_) {
    double along = 0;
    double size = 0;
    for (const Eigen::Index j : group.coordinates) {
      along += ridges[j] * point[j] * move[j];
      size += ridges[j] * point[j] * point[j];
    }
    if (size == 0) continue;
    for (const Eigen::Index j : group.coordinates)
      product[j] -= along / size * ridges[j] * point[j];
  }
}

}  // namespace unisum
