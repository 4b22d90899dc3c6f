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
    swap_ = KeySwap::IfItPays(context.coordinator, context.exchange, batch_entries_, outputs);
    if (outputs == 1 && (swap_ || context.oracle.alone())) rows_.emplace(context, cells_);
  }
  shape_ = swap_ ? context.exchange.map().held() : space_.shape();
  const double own_entries = batch_entries_ / context.coordinator.comm().size();
  by_entry_ = rows_ && !swap_ && !(measures_ && TouchedKeys::Scans(shape_, own_entries));
  if (!by_entry_ && (swap_ || rows_)) touched_.emplace(shape_, own_entries);
  // Beside so many entries, a plain pass over the cells is cheaper than finding the keys again.
  adds_all_ = swap_ && !measures_ && outputs == 1 && own_entries >= shape_.penalised_keys;
  gradient_keys_.reserve(shape_.penalised_keys);
  free_gradient_.resize(outputs);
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

// The weights are (curvature point - slope) / (curvature + l2), or as much shorter as the ball
// asks.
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
  forms_[target.index] = {pull / divisor,
                          from.free - (curvature > 0 ? 1 / curvature : 0) * along.free};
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
  const Keys keys = Sum(summand, at);
  free_gradient_ *= context_.calibration.intercept_step;
  return Replace(keys, Span(sum_), 1.0 / context_.oracle.batch_size(), FormOf(along));
}

double ScaledRegisters::DrawAnother(Oracle::SummandId summand, const Combination& at) {
  const double before = Dot(gradient(), gradient());
  const double product = Draw(summand, at, gradient());
  return std::max(before - 2 * product + Dot(gradient(), gradient()), 0.0);
}

void ScaledRegisters::SetGradient(Keys keys, Out values) {
  TakeFree(values);
  Replace(keys, values, 1, {});
}

// Takes the free coordinates out of a sum.
void ScaledRegisters::TakeFree(Out sum) {
  const Out free = sum.subspan(shape_.penalised_size());
  free_gradient_.setZero().head(std::ssize(free)) = AsVector(free);
  std::ranges::fill(free, 0.0);
  if (!swap_) space_.Total(Span(free_gradient_));
}

// Leaves the next batch's sum in `sum_` and `free_gradient_`, and returns its keys.
Keys ScaledRegisters::Sum(Oracle::SummandId summand, const Combination& at) {
  Oracle& oracle = context_.oracle;
  const auto refresh = [&](Keys keys) { ReadAt(at, keys, Span(point_)); };
  if (rows_) {
    const Form point = FormOf(at);
    const Rows rows = rows_->Score(summand, point.weights, free_.col(0).dot(point.free));
    free_gradient_[0] = rows_->free_sum();
    if (!swap_) context_.coordinator.NoteStop();
    if (by_entry_) return {};
    rows_->AddTo(Span(sum_));
    touched_->Begin(context_.problem.Pattern(), rows);
  } else if (swap_) {
    const Rows rows = oracle.TakeRows(oracle.NextBatch());
    touched_->Begin(context_.problem.Pattern(), rows);
    const Keys keys = touched_->All(Span(sum_));
    refresh(keys);
    context_.coordinator.Guard(
        [&] { oracle.summand(summand)(rows, Span(point_), Span(sum_), keys); });
    TakeFree(Span(sum_));
  } else {
    const Keys keys = oracle.SparseSum(summand, oracle.NextBatch(), refresh, point_, sum_).keys;
    TakeFree(Span(sum_));
    return keys;
  }
  if (swap_) {
    swap_->Send(touched_->Below(swap_->shared(), Span(sum_)), Span(sum_), Span(free_gradient_));
    if (rows_) rows_->Prepare();
    swap_->Receive(Span(sum_), Span(free_gradient_), [&](Keys keys) { touched_->Add(keys); });
  }
  return adds_all_ ? Keys() : touched_->All(Span(sum_));
}

// Folds the last gradient. The next is `factor` times the sum, whose lane stands for the sum
// itself. Returns its product with `along`.
double ScaledRegisters::Replace(Keys keys, Out sum, double factor, const Form& along) {
  double product = 0;
  if (measures_) {
    Measure(keys, sum);
    if (by_entry_) totals_.head<kMostLanes>() = rows_->Products();
    product = along.weights.dot(totals_.head<kMostLanes>());
    for (Eigen::Index k = 0; k < free_.cols(); ++k)
      product +=
          free_.col(k).dot(along.free) * free_gradient_[k] / context_.calibration.intercept_step;
    const LaneMap change = has_gradient_ ? Fold() : LaneMap::Identity();
    cells_.Deposit(keys, sum, gradient_lane_);
    if (by_entry_) totals_[kMostLanes] = rows_->Deposit(gradient_lane_);
    gram_.row(gradient_lane_) = gram_.col(gradient_lane_) = change * totals_.head<kMostLanes>();
    gram_(gradient_lane_, gradient_lane_) = totals_[kMostLanes];
  }
  gradient_keys_.assign(keys.begin(), keys.end());
  free_.row(gradient_lane_) = free_gradient_;
  const Lanes form = factor * Lanes::Unit(gradient_lane_);
  forms_[gradient().index] = {form, form};
  has_gradient_ = true;
  entries_since_settling_ += batch_entries_;
  return factor * product;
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

// Sets `totals_`. A shared key counts with its owner.
void ScaledRegisters::Measure(Keys keys, In sum) {
  totals_.setZero();
  cells_.Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    Cells::Cell<kStride> products = Cells::Cell<kStride>::Zero();
    double squares = 0;
    const auto add = [&](std::int64_t j, double share) {
      products += (share * sum[j]) * cells_.Current<kStride, has_eras>(j);
      squares += (share * sum[j]) * sum[j];
    };
    if (swap_)
      cells_.ForEachWeight<kStride>(keys, [&](std::int64_t j) { add(j, swap_->share(j)); });
    else
      cells_.ForEachWeight<kStride>(keys, [&](std::int64_t j) { add(j, 1); });
    totals_.head<kStride>() = products;
    totals_[kMostLanes] = squares;
  });
  space_.Total({totals_.data(), kMostLanes + 1});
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
  at_once ? cells_.Apply(map) : cells_.PutOff(map);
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

// In entries of batches, which take twice as long while there are eras.
double ScaledRegisters::PriceOfPass() const {
  constexpr double kEntriesPerCell = 2;
  return kEntriesPerCell * static_cast<double>(context_.exchange.map().keys_in_use());
}

LaneMap ScaledRegisters::Fold() {
  const bool pass_is_paid = entries_since_settling_ >= PriceOfPass();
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
  if (adds_all_) return cells_.AddAll(Span(sum_), shares);
  if (!measures_)
    return by_entry_ ? rows_->Add(shares) : cells_.Add(gradient_keys_, Span(sum_), shares);
  if (by_entry_) rows_->Spread(gradient_lane_, shares);
  cells_.Spread(gradient_keys_, gradient_lane_, shares, context_.linear().threads());
}

}  // namespace unisum
