#include "methods/aprox/minibatch.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace unisum {

void Minibatch::Start() {
  point_ = gradient_ = Zero();
  if (packed_) unpacked_point_ = unpacked_sum_ = space_.Zero();
  size_ = space_.size();
}

void Minibatch::Draw(SparseIterate& iterate) {
  batch_ = oracle_.NextBatch();
  if (!packed_) {
    point_ = iterate.Refresh({});
    loss_ = oracle_.Mean(Oracle::kAboveFloor, batch_, point_, gradient_);
    return;
  }
  const auto refresh = [&](Keys keys) {
    keys_ = keys;
    size_ = (has_rest_ ? 1 : 0) + std::ssize(keys) * space_.shape().key_size + space_.free();
    const Vector& point = iterate.Refresh(keys);
    ForEachCoordinate(
        [&](Eigen::Index j, Eigen::Index place) { point_[place] = unpacked_point_[j] = point[j]; });
  };
  loss_ = Sum(batch_, refresh, gradient_);
  if (has_rest_) MeasureRest(iterate.SquaredLength());
}

// Only the rest's factor is used, so it may be too long by a rounding error, but not 0.
void Minibatch::MeasureRest(double squared_length) {
  const double touched = space_.SquaredNorm(point_.segment(1, size_ - 1 - space_.free()));
  const double least = std::numeric_limits<double>::epsilon() * std::abs(squared_length);
  point_[0] = leads_ ? std::sqrt(std::max(squared_length - touched, least)) : 0;
}

double Minibatch::Evaluate(const Vector& point, Vector& gradient) {
  if (!packed_) return oracle_.Mean(Oracle::kAboveFloor, batch_.Uncounted(), point, gradient);
  return Sum(
      batch_.Uncounted(), [&](Keys /*same_keys*/) { Unpack(point); }, gradient);
}

void Minibatch::Leave(SparseIterate& iterate, const Vector& next, double step,
                      double average_weight) {
  if (has_rest_) iterate.ScaleRest(space_.Total(point_[0] > 0 ? next[0] / point_[0] : 0));
  iterate.Place(keys_, packed_ ? Unpack(next) : next, step, average_weight);
}

const Vector& Minibatch::Unpack(const Vector& point) {
  ForEachCoordinate([&](Eigen::Index j, Eigen::Index place) { unpacked_point_[j] = point[place]; });
  return unpacked_point_;
}

double Minibatch::Sum(Batch batch, FunctionRef<void(Keys)> refresh, Vector& gradient) {
  const double per_row = 1 / static_cast<double>(batch.size);
  const double loss_sum =
      oracle_.SparseSum(Oracle::kAboveFloor, batch, refresh, unpacked_point_, unpacked_sum_)
          .loss_sum;
  ForEachCoordinate([&](Eigen::Index j, Eigen::Index place) {
    gradient[place] = per_row * std::exchange(unpacked_sum_[j], 0.0);
  });
  return per_row * loss_sum;
}

}  // namespace unisum
