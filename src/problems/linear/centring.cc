#include "problems/linear/centring.h"

namespace unisum {

Centring::Centring(const Space& space, const Rescaling& rescaling)
    : space_(space), rescaling_(rescaling) {
  const KeyTable& centres = rescaling.centres;
  if (centres.keys.empty()) return;
  const std::vector<double> scales = rescaling.scales.At(centres.keys);
  std::int64_t i = 0;
  space.ForEachKey([&](std::int64_t key, std::int64_t place) {
    while (i < centres.size() && centres.keys[i] < key) ++i;
    if (i < centres.size() && centres.keys[i] == key)
      own_.push_back({i, place, scales[i], std::abs(centres.values[i]) / scales[i]});
  });
}

const Vector& Centring::AsStored(const Vector& point, Vector& scratch) const {
  if (!rescaling_.has_centres()) return point;
  const int outputs = space_.shape().key_size;
  std::vector<double> weights(rescaling_.centres.size() * outputs);
  for (const OwnCentre& centre : own_) {
    for (int k = 0; k < outputs; ++k)
      weights[centre.number * outputs + k] = point[centre.place * outputs + k] / centre.scale;
  }
  space_.Total(weights);
  space_.Assign(scratch, point);
  for (int k = 0; k < space_.free(); ++k) {
    double& intercept = scratch[space_.penalised() + k];
    const long double shift = rescaling_.BiasShift(weights, k, outputs);
    intercept = static_cast<double>(static_cast<double>(intercept + shift) - shift);
  }
  return scratch;
}

Vector Centring::Offsets() const {
  const int outputs = space_.shape().key_size;
  Vector offsets = space_.Zero();
  for (const OwnCentre& centre : own_)
    offsets.segment(centre.place * outputs, outputs).setConstant(centre.offset);
  return offsets;
}

double Centring::Reach(const Vector& point) const {
  if (rescaling_.centres.keys.empty()) return 0;
  const int outputs = space_.shape().key_size;
  double sum = 0;
  for (const OwnCentre& centre : own_)
    sum += centre.offset * point.segment(centre.place * outputs, outputs).lpNorm<1>();
  return space_.Total(sum);
}

}  // namespace unisum
