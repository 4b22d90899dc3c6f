#include "methods/common/lazy_iterate.h"

#include <algorithm>
#include <utility>

namespace unisum {
namespace {

// Differences of the running sums lose the digits that the scale has lost.
constexpr double kLeastScale = 1e-3;

}  // namespace

LazyIterate::LazyIterate(const Context& context, const IterateOptions& options)
    : oracle_(context.oracle),
      space_(context.space),
      shape_(space_.shape()),
      penalty_(context.regulariser.weight_penalty()),
      intercept_step_(context.calibration.intercept_step),
      options_(options),
      averages_(options.averages),
      has_variate_(options.variate != ControlVariate::kNone),
      idles_(!averages_ && !has_variate_ && penalty_.kink == 0) {}

void LazyIterate::Start(const Vector& point, double average_weight) {
  u_ = point_ = point;
  if (options_.diameter != nullptr) start_ = point;
  batch_sum_.setZero(point.size());
  if (averages_) sums_ = average_weight * point;
  total_weight_ = average_weight;
  now_ = 0;
  scale_ = 1;
  if (has_variate_) variate_.setZero(point.size());
  if (!idles_) ticks_seen_.setZero(shape_.penalised_keys);
  // Long enough that settling all weights when the log is full adds little to a step.
  const Eigen::Index ticks = 1024 + oracle_.batches_per_epoch() / 4;
  time_ = mass_ = moment_ = Vector::Zero(ticks);
}

LazyIterate::Weight LazyIterate::CatchUp(Weight weight, double variate, std::int64_t from) const {
  const auto glide = [&](double speed, std::int64_t to) {
    if (averages_) {
      weight.sum += (weight.u + speed * time_[from]) * (mass_[to] - mass_[from]) -
                    speed * (moment_[to] - moment_[from]);
    }
    weight.u -= speed * (time_[to] - time_[from]);
    from = to;
  };
  if (penalty_.kink == 0) glide(variate, now_);
  while (from < now_) {
    if (weight.u == 0 && std::abs(variate) <= penalty_.kink) break;
    const double side = (weight.u != 0 ? weight.u : -variate) > 0 ? 1 : -1;
    const double speed = variate + side * penalty_.kink;
    const double arrival = side * speed > 0 ? time_[from] + weight.u / speed : kInfinity;
    if (!(arrival <= time_[now_])) {
      glide(speed, now_);
      break;
    }
    // Glide to the last tick before u meets 0, and take the next step as it is written.
    const double* const times = time_.data();
    glide(speed, std::lower_bound(times + from + 1, times + now_, arrival) - times - 1);
    const double span = time_[from + 1] - time_[from];
    weight.u = Shrink(weight.u - span * variate, span * penalty_.kink);
    weight.sum += weight.u * (mass_[from + 1] - mass_[from]);
    ++from;
  }
  return weight;
}

LazyIterate::Weight LazyIterate::Current(std::int64_t key, std::int64_t j) const {
  if (idles_) return Stored(j);
  return CatchUp(Stored(j), has_variate_ ? variate_[j] : 0,
                 static_cast<std::int64_t>(ticks_seen_[key]));
}

void LazyIterate::Store(std::int64_t j, Weight weight) {
  u_[j] = weight.u;
  if (averages_) sums_[j] = weight.sum;
}

void LazyIterate::ForEachWeight(const auto& visit) const {
  for (std::int64_t key = 0, j = 0; key < shape_.penalised_keys; ++key) {
    for (int k = 0; k < shape_.key_size; ++k) visit(key, j++);
  }
}

void LazyIterate::Draw(Oracle::SummandId summand) {
  const auto refresh = [&](Keys keys) { Refresh(keys); };
  keys_ = oracle_.SparseSum(summand, oracle_.NextBatch(), refresh, point_, batch_sum_).keys;
}

const Vector& LazyIterate::Refresh(Keys keys) {
  if (now_ + 1 == time_.size() || scale_ < kLeastScale) Settle();
  if (idles_) {
    ForEachWeightOf(shape_, keys, [&](std::int64_t j) { point_[j] = scale_ * u_[j]; });
  } else {
    for (const std::int64_t key : keys) {
      for (std::int64_t j = key * shape_.key_size; j < (key + 1) * shape_.key_size; ++j) {
        const Weight weight = Current(key, j);
        Store(j, weight);
        point_[j] = scale_ * weight.u;
      }
      ticks_seen_[key] = static_cast<double>(now_);
    }
  }
  const Eigen::Index free = shape_.size() - shape_.penalised_size();
  point_.tail(free) = u_.tail(free);
  return point_;
}

double LazyIterate::SquaredGradient() {
  double sum = intercept_step_ * batch_sum_.tail(space_.free()).squaredNorm();
  ForEachWeightOf(shape_, keys_, [&](std::int64_t j) { sum += batch_sum_[j] * batch_sum_[j]; });
  return space_.Total(sum) / std::pow(oracle_.batch_size(), 2);
}

// Logs a step. Returns how far it moves u for each unit of gradient.
double LazyIterate::Tick(double step, double average_weight) {
  double span = step / scale_;
  // A step along the penalty's gradient can take the scale to 0 at once.
  if (options_.projects && 1 - step * penalty_.curvature < kLeastScale) {
    Settle();
    u_.head(shape_.penalised_size()) *= 1 - step * penalty_.curvature;
    span = step;
  } else if (options_.projects) {
    span = step / (scale_ *= 1 - step * penalty_.curvature);
  } else {
    scale_ /= 1 + step * penalty_.curvature;
  }
  const double mass = average_weight * scale_;
  ++now_;
  time_[now_] = time_[now_ - 1] + span;
  mass_[now_] = mass_[now_ - 1] + mass;
  moment_[now_] = moment_[now_ - 1] + mass * time_[now_];
  total_weight_ += average_weight;
  return span;
}

template <class NewWeight, class NewFree>
void LazyIterate::Update(Keys keys, double average_weight, const NewWeight& weight,
                         const NewFree& free) {
  const double mass = average_weight * scale_;
  for (const std::int64_t key : keys) {
    for (std::int64_t j = key * shape_.key_size; j < (key + 1) * shape_.key_size; ++j) {
      u_[j] = weight(j);
      if (averages_) sums_[j] += mass * u_[j];
    }
    if (!idles_) ticks_seen_[key] = static_cast<double>(now_);
  }
  for (std::int64_t j = shape_.penalised_size(); j < shape_.size(); ++j) {
    u_[j] = free(j);
    if (averages_) sums_[j] += average_weight * u_[j];
  }
}

void LazyIterate::Advance(double step, double average_weight) {
  const double span = Tick(step, average_weight);
  const double per_row = 1 / static_cast<double>(oracle_.batch_size());
  const bool runs = options_.variate == ControlVariate::kRunning;
  const double feedback = runs ? 1 / static_cast<double>(oracle_.rows()) : 0;
  const auto take_gradient = [&](std::int64_t j) {
    const double sum = std::exchange(batch_sum_[j], 0.0);
    return per_row * sum +
           (has_variate_ ? std::exchange(variate_[j], variate_[j] + feedback * sum) : 0);
  };
  const double threshold = span * penalty_.kink;
  const Interval bounds{penalty_.bounds.low / scale_, penalty_.bounds.high / scale_};
  const auto weight = [&](std::int64_t j) {
    const double moved = u_[j] - span * take_gradient(j);
    return std::clamp(threshold > 0 ? Shrink(moved, threshold) : moved, bounds.low, bounds.high);
  };
  Update(keys_, average_weight, weight,
         [&](std::int64_t j) { return u_[j] - intercept_step_ * step * take_gradient(j); });
}

double LazyIterate::Distance() {
  const auto way = Point() - start_;
  return std::sqrt(space_.SquaredNorm(way.head(space_.penalised())) +
                   space_.SquaredNorm(way.tail(space_.free())) / intercept_step_);
}

void LazyIterate::Place(Keys keys, const Vector& next, double step, double average_weight) {
  Tick(step, average_weight);
  Update(
      keys, average_weight, [&](std::int64_t j) { return next[j] / scale_; },
      [&](std::int64_t j) { return next[j]; });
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

// The scale's rounding may leave a weight a hair outside its bounds.
const Vector& LazyIterate::WithinBounds() {
  auto weights = point_.head(shape_.penalised_size());
  const auto [low, high] = penalty_.bounds;
  if (low > -kInfinity || high < kInfinity) weights = weights.cwiseMax(low).cwiseMin(high);
  return point_;
}

void LazyIterate::SetVariate(const Vector& variate) {
  Settle();
  variate_ = variate;
}

const Vector& LazyIterate::Point() {
  point_ = u_;
  ForEachWeight([&](std::int64_t key, std::int64_t j) { point_[j] = scale_ * Current(key, j).u; });
  return WithinBounds();
}

const Vector& LazyIterate::Result() {
  if (total_weight_ == 0) return Point();
  point_ = sums_;
  ForEachWeight([&](std::int64_t key, std::int64_t j) { point_[j] = Current(key, j).sum; });
  point_ /= total_weight_;
  return WithinBounds();
}

void LazyIterate::Serialize(State& state) {
  state("u", u_)("sums", sums_)("drift", variate_)("ticks_seen", ticks_seen_);
  state.Common("time", time_).Common("mass", mass_).Common("moment", moment_);
  state("now", now_)("scale", scale_)("total_weight", total_weight_);
}

}  // namespace unisum
