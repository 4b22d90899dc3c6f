#pragma once

#include "methods/common/iterate.h"
#include "methods/method.h"

namespace unisum {

// A batch's mean loss, less its lower bound, as a function of the coordinates in play: all of them,
// or only those of its keys and the free ones, side by side. Before them comes the length of the
// other weights, if the iterate has such a rest.
class Minibatch {
 public:
  // Null for all coordinates.
  Minibatch(const Context& context, const SparseIterate* sparse)
      : oracle_(context.oracle),
        space_(context.space),
        packed_(sparse != nullptr),
        has_rest_(packed_ && sparse->has_rest()),
        leads_(context.coordinator.comm().is_coordinator()) {}

  void Start();
  // Takes the next batch, and its tangent at the track's point.
  void Draw(SparseIterate& iterate);

  // A work vector, and its coordinates in play.
  Vector Zero() const { return has_rest_ ? Vector::Zero(1 + space_.size()) : space_.Zero(); }
  auto Fit(Vector& vector) const { return vector.head(size_); }
  auto Fit(const Vector& vector) const { return vector.head(size_); }

  auto point() const { return Fit(point_); }
  auto gradient() const { return Fit(gradient_); }
  double loss() const { return loss_; }
  std::int64_t rows() const { return batch_.size; }

  // The same batch at another point.
  double Evaluate(const Vector& point, Vector& gradient);

  // Ends the step at `next`.
  void Leave(SparseIterate& iterate, const Vector& next, double step, double average_weight);

  // Calls visit(coordinate of the model, its place among those in play).
  void ForEachCoordinate(const auto& visit) const {
    Eigen::Index place = has_rest_ ? 1 : 0;
    if (packed_)
      return ForEachCoordinateOf(space_.shape(), keys_, [&](Eigen::Index j) { visit(j, place++); });
    for (; place < size_; ++place) visit(place, place);
  }

 private:
  void MeasureRest(double squared_length);
  const Vector& Unpack(const Vector& point);
  double Sum(Batch batch, FunctionRef<void(Keys)> refresh, Vector& gradient);

  Oracle& oracle_;
  const Space& space_;
  bool packed_;
  bool has_rest_;
  bool leads_;  // The first server has the rest, and the others a 0 in its place.
  Batch batch_;
  Keys keys_;
  Eigen::Index size_ = 0;
  Vector point_;
  Vector gradient_;
  double loss_ = 0;
  Vector unpacked_point_;
  Vector unpacked_sum_;  // All zero between calls.
};

}  // namespace unisum
