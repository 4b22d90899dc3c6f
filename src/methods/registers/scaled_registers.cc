// The steps of ScaledRegisters. What touches every weight is in scaled_storage.cc.
#include "methods/registers/scaled_registers.h"

#include <algorithm>
#include <utility>

namespace unisum {

ScaledRegisters::ScaledRegisters(const Context& context, Steps steps, Gradients gradients)
    : context_(context),
      space_(context.space),
      measures_(steps == Steps::kMeasured || context.regulariser.constrained()),
      radius_(context.regulariser.radius().value_or(kInfinity)),
      batch_entries_(static_cast<double>(context.oracle.batch_size()) *
                     context.oracle.traits().keys_per_row) {
  const int outputs = space_.whole().key_size;
  if (gradients == Gradients::kDrawn) {
    swap_ = KeySwap::IfItPays(context.coordinator, context.exchange, batch_entries_,
                              kMostLanes + outputs);
    if (outputs == 1 && (swap_ || context.oracle.alone())) rows_.emplace(context, cells_, swap_.get());
  }
  shape_ = swap_ ? context.exchange.map().held() : space_.shape();
  free_gradient_.resize(outputs);
  totals_.resize(kMostLanes + 1 + outputs);
}

ScaledRegisters::Form ScaledRegisters::FormOf(const Combination& combination) const {
  Form form;
  for (int index = 0; index < kMostRegisters; ++index) {
    if (combination[index] == 0) continue;
    form.weights += combination[index] * forms_[index].weights;
    form.free += combination[index] * forms_[index].free;
  }
  return form;
}

void ScaledRegisters::Set(const Register& target, const Combination& value, Part part) {
  const Form form = FormOf(value);
  if (part != Part::kFree) forms_[target.index].weights = form.weights;
  if (part != Part::kWeights) forms_[target.index].free = form.free;
}

// The weights are (curvature point - slope) / (curvature + l2), or as much shorter as the ball asks.
void ScaledRegisters::Prox(const Register& target, const Combination& point,
                           const Combination& slope, double curvature) {
  const Form from = FormOf(point);
  const Form along = FormOf(slope);
  const Lanes pull = curvature * from.weights - along.weights;
  double divisor = curvature + context_.regulariser.strong_convexity();
  if (radius_ < kInfinity) {
    divisor = std::max(divisor, std::sqrt(std::max(SquaredLength(pull), 0.0)) / radius_);
    if (divisor == 0) divisor = 1;  // There is no pull.
  }
  forms_[target.index] = {pull / divisor, from.free - (curvature > 0 ? 1 / curvature : 0) * along.free};
}

void ScaledRegisters::Descend(const Register& point, double step) {
  const double shrinkage = step * context_.regulariser.strong_convexity();
  Form form = FormOf(point - step * gradient());
  form.weights -= shrinkage * forms_[point.index].weights;
  if (radius_ < kInfinity && SquaredLength(form.weights) > radius_ * radius_)
    form.weights *= radius_ / std::sqrt(SquaredLength(form.weights));
  forms_[point.index] = form;
}

double ScaledRegisters::Dot(const Combination& left, const Combination& right, Part part) {
  const Form one = FormOf(left);
  const Form other = FormOf(right);
  double sum = part == Part::kFree ? 0 : one.weights.dot(gram_ * other.weights);
  for (Eigen::Index k = 0; k < free_.cols() && part != Part::kWeights; ++k) {
    sum += free_.col(k).dot(one.free) * free_.col(k).dot(other.free) /
           context_.calibration.intercept_step;
  }
  return sum;
}

double ScaledRegisters::Draw(Oracle::SummandId summand, const Combination& at,
                             const Combination& along) {
  const double intercept_step = context_.calibration.intercept_step;
  if (!rows_) {
    const Keys keys = SumAtKeys(summand, at);
    const double per_row = 1 / static_cast<double>(context_.oracle.batch_size());
    sum_.tail(shape_.size() - shape_.penalised_size()) *= intercept_step;
    MeasureAt(keys, Span(sum_), per_row);
    return Replace(FormOf(along), [&] { DepositAt(keys, Span(sum_), per_row); });
  }
  const Form point = FormOf(at);
  rows_->Score(summand, point.weights, free_.col(0).dot(point.free));
  return Replace(FormOf(along), [&] {
    const double slope = adds_rows_ ? 0 : rows_->Deposit(gradient_lane_, sums_);
    free_gradient_[0] = context_.linear().has_intercept() ? intercept_step * slope : 0;
  });
}

double ScaledRegisters::DrawAnother(Oracle::SummandId summand, const Combination& at) {
  const double before = Dot(gradient(), gradient());
  const double product = Draw(summand, at, gradient());
  return std::max(before - 2 * product + Dot(gradient(), gradient()), 0.0);
}

void ScaledRegisters::SetGradient(Keys keys, Out sums, double factor) {
  MeasureAt(keys, sums, factor);
  Replace({}, [&] { DepositAt(keys, sums, factor); });
}

// Folds the last gradient, and lets `deposit` put the next in its lane, in `sums_` and in
// `free_gradient_`. Returns its product with `along`.
double ScaledRegisters::Replace(const Form& along, FunctionRef<void()> deposit) {
  for (Eigen::Index k = 0; k < free_.cols(); ++k) totals_[k] = free_.col(k).dot(along.free);
  const LaneMap change = has_gradient_ ? Fold() : LaneMap::Identity();
  deposit();
  has_gradient_ = true;
  entries_since_settling_ += batch_entries_;
  forms_[gradient().index] = {Lanes::Unit(gradient_lane_), Lanes::Unit(gradient_lane_)};
  free_.row(gradient_lane_) = free_gradient_;
  if (!measures_) return 0;
  gram_.row(gradient_lane_) = gram_.col(gradient_lane_) = change * sums_.products;
  gram_(gradient_lane_, gradient_lane_) = sums_.squares;
  return along.weights.dot(sums_.products) +
         totals_.head(free_.cols()).dot(free_gradient_) / context_.calibration.intercept_step;
}

// Leaves the next batch's sum in `sum_`. On replicas, its free part is still this rank's own.
Keys ScaledRegisters::SumAtKeys(Oracle::SummandId summand, const Combination& at) {
  Oracle& oracle = context_.oracle;
  const auto refresh = [&](Keys keys) { ReadAt(at, keys, Span(point_)); };
  if (!swap_) return oracle.SparseSum(summand, oracle.NextBatch(), refresh, point_, sum_).keys;

  const Rows rows = oracle.TakeRows(oracle.NextBatch());
  batch_keys_.Clear(shape_.keys);
  batch_keys_.AddKeysOf(context_.problem.Pattern(), rows);
  refresh(batch_keys_.keys());
  context_.coordinator.Guard(
      [&] { oracle.summand(summand)(rows, Span(point_), Span(sum_), batch_keys_.keys()); });
  const int width = shape_.key_size;
  for (const Column& key : batch_keys_.keys()) {
    if (key < swap_->shared()) swap_->Offer({&key, 1}, sum_.data(), width);
  }
  swap_->Send({});
  swap_->Receive({}, [&](Keys keys, In values) {
    batch_keys_.Add(keys);
    const double* next = values.data();
    ForEachWeightOf(shape_, keys, [&](std::int64_t j) { sum_[j] += *next++; });
  });
  return batch_keys_.keys();
}

void ScaledRegisters::ReadAt(const Combination& point, Keys keys, Out values) const {
  const Form form = FormOf(point);
  cells_.Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    ForEachWeightOf(shape_, keys, [&](std::int64_t j) {
      values[j] = cells_.Current<kStride, has_eras>(j).dot(form.weights.head<kStride>());
    });
  });
  ReadFree(form.free, values.subspan(shape_.penalised_size()));
}

void ScaledRegisters::ReadFree(const Lanes& form, Out values) const {
  for (std::size_t k = 0; k < values.size(); ++k) values[k] = free_.col(k).dot(form);
}

// Sets `sums_` and `free_gradient_` for a gradient that is `factor` times the sums.
void ScaledRegisters::MeasureAt(Keys keys, In sums, double factor) {
  GradientSums own;
  cells_.Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    for (const Column& key : measures_ ? keys : Keys()) {
      if (swap_ && key < swap_->shared() && swap_->share(key) == 0) continue;
      ForEachWeightOf(shape_, {&key, 1}, [&](std::int64_t j) {
        own.products.head<kStride>() += sums[j] * cells_.Current<kStride, has_eras>(j);
        own.squares += sums[j] * sums[j];
      });
    }
  });
  const In free = sums.subspan(shape_.penalised_size());
  totals_.setZero().head<kMostLanes + 1>() << own.products, factor * own.squares;
  totals_.segment(kMostLanes + 1, std::ssize(free)) = AsVector(free);
  space_.Total(Span(totals_ *= factor));
  sums_ = {totals_.head<kMostLanes>(), totals_[kMostLanes]};
  free_gradient_ = totals_.tail(free_.cols());
}

void ScaledRegisters::DepositAt(Keys keys, Out sums, double factor) {
  touched_.Add(keys);
  ForEachWeightOf(shape_, keys, [&](std::int64_t j) {
    cells_.Stored(j, gradient_lane_) = factor * std::exchange(sums[j], 0.0);
  });
  std::ranges::fill(sums.subspan(shape_.penalised_size()), 0.0);
}

// A stored vector grows as the scalar of its own register shrinks, and other registers that are
// made from it lose as many digits. A scalar of 0 could take no gradient at all.
bool ScaledRegisters::LosesDigits() const {
  constexpr double kLeastScale = 1e-3;
  return std::ranges::any_of(moving_, [&](int index) {
    const double scale = std::abs(forms_[index].weights[lane_of_[index]]);
    return scale < kLeastScale || scale > 1 / kLeastScale;
  });
}

// Makes each moving register its own stored vector plus a share of the gradient.
LaneMap ScaledRegisters::Rebase(bool at_once) {
  LaneMap map = LaneMap::Identity();
  for (const int index : moving_) {
    Lanes& form = forms_[index].weights;
    const double share = std::exchange(form[gradient_lane_], 0.0);
    map.row(lane_of_[index]) = form;
    form = Lanes::Unit(lane_of_[index]) + share * Lanes::Unit(gradient_lane_);
  }
  at_once ? cells_.Apply(map, context_.linear().threads()) : cells_.PutOff(map);
  if (at_once) entries_since_settling_ = 0;
  return map;
}

// The free coordinates are few, so each moving register simply gets its own.
void ScaledRegisters::FoldFree() {
  for (Eigen::Index k = 0; k < free_.cols(); ++k) {
    const Lanes before = free_.col(k);
    for (const int index : moving_) free_(lane_of_[index], k) = before.dot(forms_[index].free);
  }
  for (const int index : moving_) forms_[index].free = Lanes::Unit(lane_of_[index]);
}

LaneMap ScaledRegisters::Fold() {
  // A pass over all cells costs about as much as batches with so many entries for each.
  constexpr double kEntriesPerCell = 8;
  const bool pass_is_paid =
      entries_since_settling_ >=
      kEntriesPerCell * static_cast<double>(context_.exchange.map().keys_in_use());
  const bool at_once = !measures_ || pass_is_paid || cells_.past_eras() == kMostEras;
  // Cells of past eras are slower to read, so they do not stay for ever.
  const bool rebases = LosesDigits() || (at_once && cells_.past_eras() > 0);
  LaneMap change = rebases ? Rebase(at_once) : LaneMap::Identity();

  // The forms are triangular in the moving lanes.
  Lanes shares = Lanes::Zero();
  for (const int index : moving_) {
    Lanes& form = forms_[index].weights;
    const double own = std::exchange(form[gradient_lane_], 0.0);
    shares[lane_of_[index]] = (own - form.dot(shares)) / form[lane_of_[index]];
  }
  if (std::exchange(has_gradient_, false)) Spread(shares);
  change.col(gradient_lane_) = shares;
  if (measures_) gram_ = change.lazyProduct(gram_).eval().lazyProduct(change.transpose());

  FoldFree();
  free_.row(gradient_lane_).setZero();
  forms_[gradient().index] = {};
  // The running Gram matrix gathers rounding errors.
  if (rebases && at_once) MeasureGram();
  return change;
}

void ScaledRegisters::Spread(const Lanes& shares) {
  if (adds_rows_) {
    const double slope = rows_->Add(shares);
    if (context_.linear().has_intercept())
      free_(gradient_lane_, 0) = context_.calibration.intercept_step * slope;
    return;
  }
  if (rows_) rows_->Spread(gradient_lane_, shares);
  cells_.Spread(shape_, touched_.keys(), gradient_lane_, shares);
  touched_.Clear(shape_.keys);
}

}  // namespace unisum
