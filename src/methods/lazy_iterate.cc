#include "methods/lazy_iterate.h"

#include <algorithm>
#include <utility>

namespace unisum {
namespace {

// Differences of the running sums lose the digits that the scale has lost.
constexpr double kLeastScale = 1e-3;

}  // namespace

LazyIterate::LazyIterate(const Context& context, bool averages, bool drifts)
    : oracle_(context.oracle),
      shape_(context.space.shape()),
      l2_(context.regulariser.l2()),
      l1_(context.regulariser.l1()),
      averages_(averages),
      drifts_(drifts),
      idles_(!averages && !drifts && l1_ == 0) {}

void LazyIterate::Start(const Vector& point) {
  u_ = point_ = point;
  batch_sum_.setZero(point.size());
  if (averages_) sums_.setZero(point.size());
  if (drifts_) drift_.setZero(point.size());
  if (!idles_) ticks_seen_.setZero(shape_.penalised_keys);
  // Long enough that settling all weights when the log is full adds little to a step.
  const Eigen::Index ticks = 1024 + oracle_.batches_per_epoch() / 4;
  time_ = mass_ = moment_ = Vector::Zero(ticks);
}

LazyIterate::Weight LazyIterate::CatchUp(Weight weight, double drift, std::int64_t from) const {
  const auto glide = [&](double speed, std::int64_t to) {
    if (averages_) {
      weight.sum += (weight.u + speed * time_[from]) * (mass_[to] - mass_[from]) -
                    speed * (moment_[to] - moment_[from]);
    }
    weight.u -= speed * (time_[to] - time_[from]);
    from = to;
  };
  if (l1_ == 0) glide(drift, now_);
  while (from < now_) {
    if (weight.u == 0 && std::abs(drift) <= l1_) break;
    const double side = (weight.u != 0 ? weight.u : -drift) > 0 ? 1 : -1;
    const double speed = drift + side * l1_;
    const double arrival = side * speed > 0 ? time_[from] + weight.u / speed : kInfinity;
    if (!(arrival <= time_[now_])) {
      glide(speed, now_);
      break;
    }
    // Glide to the last tick before u meets 0, and take the next step as it is written.
    const double* const times = time_.data();
    glide(speed, std::lower_bound(times + from + 1, times + now_, arrival) - times - 1);
    const double span = time_[from + 1] - time_[from];
    weight.u = Shrink(weight.u - span * drift, span * l1_);
    weight.sum += weight.u * (mass_[from + 1] - mass_[from]);
    ++from;
  }
  return weight;
}

LazyIterate::Weight LazyIterate::Current(std::int64_t key, std::int64_t j) const {
  if (idles_) return Stored(j);
  return CatchUp(Stored(j), drifts_ ? drift_[j] : 0, static_cast<std::int64_t>(ticks_seen_[key]));
}

void LazyIterate::Store(std::int64_t j, Weight weight) {
  u_[j] = weight.u;
  if (averages_) sums_[j] = weight.sum;
}

template <class Visit>
void LazyIterate::ForEachWeight(const Visit& visit) const {
  for (std::int64_t key = 0, j = 0; key < shape_.penalised_keys; ++key) {
    for (int k = 0; k < shape_.width; ++k) visit(key, j++);
  }
}

void LazyIterate::Step(const Move& move) {
  if (now_ + 1 == time_.size() || scale_ < kLeastScale) Settle();
  const auto refresh = [&](Keys keys) { Refresh(keys); };
  Advance(oracle_.SparseSum(move.summand, oracle_.NextBatch(), refresh, point_, batch_sum_).keys,
          move);
}

void LazyIterate::Refresh(Keys keys) {
  for (const std::int64_t key : keys) {
    for (std::int64_t j = key * shape_.width; j < (key + 1) * shape_.width; ++j) {
      const Weight weight = Current(key, j);
      Store(j, weight);
      point_[j] = scale_ * weight.u;
    }
  }
  const Eigen::Index free = shape_.size() - shape_.penalised_size();
  point_.tail(free) = u_.tail(free);
}

void LazyIterate::Advance(Keys keys, const Move& move) {
  const double span = move.step / scale_;
  scale_ /= 1 + move.step * l2_;
  const double mass = move.average_weight * scale_;
  ++now_;
  time_[now_] = time_[now_ - 1] + span;
  mass_[now_] = mass_[now_ - 1] + mass;
  moment_[now_] = moment_[now_ - 1] + mass * time_[now_];
  total_weight_ += move.average_weight;

  const double per_row = 1 / static_cast<double>(oracle_.batch_size());
  const auto update = [&](std::int64_t j, double step, double threshold, double share) {
    const double sum = std::exchange(batch_sum_[j], 0.0);
    const double moved = u_[j] - step * (per_row * sum + (drifts_ ? drift_[j] : 0));
    u_[j] = threshold > 0 ? Shrink(moved, threshold) : moved;
    if (averages_) sums_[j] += share * u_[j];
  };
  for (const std::int64_t key : keys) {
    for (int k = 0; k < shape_.width; ++k) update(key * shape_.width + k, span, span * l1_, mass);
    if (!idles_) ticks_seen_[key] = static_cast<double>(now_);
  }
  for (std::int64_t j = shape_.penalised_size(); j < shape_.size(); ++j) {
    update(j, move.step, 0, move.average_weight);
  }
}

// Brings every weight up to date, and starts the log afresh.
void LazyIterate::Settle() {
  ForEachWeight([&](std::int64_t key, std::int64_t j) {
    const Weight weight = Current(key, j);
    Store(j, {scale_ * weight.u, weight.sum});
  });
  ticks_seen_.setZero();
  now_ = 0;
  scale_ = 1;
}

void LazyIterate::SetDrift(const Vector& drift) {
  Settle();
  drift_ = drift;
}

const Vector& LazyIterate::Point() {
  point_ = u_;
  ForEachWeight([&](std::int64_t key, std::int64_t j) { point_[j] = scale_ * Current(key, j).u; });
  return point_;
}

const Vector& LazyIterate::Result() {
  if (total_weight_ == 0) return Point();
  point_ = sums_;
  ForEachWeight([&](std::int64_t key, std::int64_t j) { point_[j] = Current(key, j).sum; });
  point_ /= total_weight_;
  return point_;
}

void LazyIterate::Serialize(State& state) {
  state("u", u_)("sums", sums_)("drift", drift_)("ticks_seen", ticks_seen_);
  state("time", time_)("mass", mass_)("moment", moment_);
  state("now", now_)("scale", scale_)("total_weight", total_weight_);
}

}  // namespace unisum
