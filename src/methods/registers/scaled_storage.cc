// The part of ScaledRegisters that touches every weight: starting, loading, reading and saving.
#include <algorithm>
#include <cmath>

#include "methods/registers/scaled_registers.h"
#include "support/refuse.h"

namespace unisum {

// Calls visit(place in this server's slice, cell) for the weights that it owns.
void ScaledRegisters::ForEachOwned(const auto& visit) const {
  const std::int64_t width = shape_.key_size;
  const Keys numbers =
      swap_ ? context_.exchange.all().numbers[context_.coordinator.comm().rank()] : Keys();
  for (std::int64_t key = 0; key < space_.shape().penalised_keys; ++key) {
    const std::int64_t number = swap_ ? numbers[key] : key;
    if (width == 1) visit(key, number);
    for (std::int64_t k = 0; width > 1 && k < width; ++k)
      visit(key * width + k, number * width + k);
  }
}

// The moving registers come first. One that stays at 0 needs no lane.
void ScaledRegisters::AssignLanes(bool starts_at_zero) {
  const int count = static_cast<int>(entries().size());
  moving_.clear();
  lane_of_.fill(kNoLane);
  int lanes = 0;
  for (int index = 0; index < count; ++index) {
    if (entries()[index].role > Role::kSum) continue;
    moving_.push_back(index);
    lane_of_[index] = lanes++;
  }
  for (int index = 0; index < count; ++index) {
    const Role role = entries()[index].role;
    if (role == Role::kLoaded || (role == Role::kStart && !starts_at_zero))
      lane_of_[index] = lanes++;
  }
  gradient_lane_ = lanes;
  constexpr int kLanesForEras = 4;
  cells_.Reset(shape_, measures_ ? std::max(lanes + 1, kLanesForEras) : lanes,
               context_.linear().threads());
}

void ScaledRegisters::Start(const Vector& point) {
  const bool starts_at_zero = space_.IsZero(point);
  AssignLanes(starts_at_zero);
  free_.setZero(kMostLanes, shape_.key_size);
  forms_.fill({});
  for (std::size_t index = 0; index < entries().size(); ++index) {
    const int lane = lane_of_[index];
    if (lane == kNoLane) continue;
    forms_[index] = {Lanes::Unit(lane), Lanes::Unit(lane)};
    const Role role = entries()[index].role;
    if (!starts_at_zero && (role == Role::kPoint || role == Role::kStart)) LoadLane(lane, point);
  }
  has_gradient_ = false;
  entries_since_settling_ = 0;
  gram_.setZero();
  if (!starts_at_zero) MeasureGram();
  if (!by_entry_) space_.Assign(sum_, Vector::Zero(shape_.size()));
  if (!rows_) point_ = sum_;
}

// A slice's numbers in the order of the cells.
In ScaledRegisters::ToCells(const Vector& slice) {
  if (!swap_) return Span(slice);
  Exchange& exchange = context_.exchange;
  const Out held = exchange.HeldPoint(shape_.size());
  exchange.Pull(exchange.all(), shape_.key_size, Span(slice), held);
  return held;
}

void ScaledRegisters::LoadLane(int lane, const Vector& slice) {
  const In values = ToCells(slice);
  space_.InPieces(cells_.size(), [&](std::int64_t first, std::int64_t count) {
    for (std::int64_t j = first; j < first + count; ++j) cells_.Stored(j, lane) = values[j];
  });
  space_.Free(slice, free_gradient_);
  free_.row(lane) = free_gradient_;
}

// First no other register may be made from the target's stored vector.
void ScaledRegisters::Load(const Register& target, const Vector& point) {
  FoldFree();
  Rebase(/*at_once=*/true);
  LoadLane(lane_of_[target.index], point);
  MeasureGram();
  entries_since_settling_ = PriceOfPass();  // A mean that starts afresh needs one more.
}

void ScaledRegisters::LoadGradient(const Register& target, const Vector& gradient) {
  Load(target, gradient);
  free_.row(lane_of_[target.index]) *= context_.calibration.intercept_step;
}

void ScaledRegisters::MeasureGram() {
  if (!measures_) return;
  gram_.setZero();
  cells_.Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    Eigen::Matrix<double, kStride, kStride> own = gram_.topLeftCorner<kStride, kStride>();
    ForEachOwned([&](std::int64_t /*place*/, std::int64_t j) {
      const Cells::Cell<kStride> cell = cells_.Current<kStride, has_eras>(j);
      own += cell.lazyProduct(cell.transpose());
    });
    gram_.topLeftCorner<kStride, kStride>() = own;
  });
  space_.Total({gram_.data(), LaneMap::SizeAtCompileTime});
}

const Vector& ScaledRegisters::Read(const Register& point) {
  const Form& form = forms_[point.index];
  space_.Resize(result_);
  cells_.Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    const Cells::Cell<kStride> mix = form.weights.head<kStride>();
    ForEachOwned([&](std::int64_t place, std::int64_t j) {
      result_[place] = cells_.Current<kStride, has_eras>(j).dot(mix);
    });
  });
  ReadFree(form.free, Span(result_).subspan(space_.penalised()));
  context_.regulariser.Project(result_);  // The running norm may leave it a hair outside a ball.
  return result_;
}

bool ScaledRegisters::Serialize(State& state) {
  if (state.loading() && !state.Has("scaled.forms")) return LoadPlainVectors(state);
  state.Within("scaled", [&] {
    // Fields of a fixed size that are the same on every server.
    const auto common = [&](const char* name, double* numbers, Eigen::Index count) {
      Vector copy = Vector::Map(numbers, count);
      state.Common(name, copy);
      Refuse(copy.size() != count, "damaged checkpoint: scaled.{} has another length", name);
      Vector::Map(numbers, count) = copy;
    };
    static_assert(sizeof(Form) == 2 * kMostLanes * sizeof(double));
    common("forms", forms_[0].weights.data(), 2 * kMostLanes * kMostRegisters);
    common("gram", gram_.data(), gram_.size());
    state("entries_since_settling", entries_since_settling_)("has_gradient", has_gradient_);
    SerializeCells(state);
  });
  return false;
}

// The cells are saved as they are, since settling them would change the later steps' rounding.
void ScaledRegisters::SerializeCells(State& state) {
  space_.Resize(result_);
  for (int lane = 0; lane < gradient_lane_ + (has_gradient_ ? 1 : 0); ++lane) {
    ForEachOwned([&](auto place, auto j) { result_[place] = cells_.Stored(j, lane); });
    ReadFree(Lanes::Unit(lane), Span(result_).subspan(space_.penalised()));
    state("lane" + std::to_string(lane), result_);
    if (state.loading()) LoadLane(lane, result_);
  }
  if (state.loading() && has_gradient_) ListGradient();

  Vector maps = cells_.Maps();
  state.Common("maps", maps);
  const Eigen::Index eras = maps.size() / LaneMap::SizeAtCompileTime;
  Refuse(eras < 1 || eras > kMostEras + 1 || maps.size() % LaneMap::SizeAtCompileTime != 0,
         "damaged checkpoint: scaled.maps has another length");
  if (eras == 1) return;
  result_.setZero();
  ForEachOwned([&](auto place, auto j) { result_[place] = cells_.era(j); });
  state("eras", result_);
  if (!state.loading()) return;
  Refuse(space_.Any(!(result_.array() >= 0 && result_.array() < eras).all()),
         "damaged checkpoint: scaled.eras is out of range");
  cells_.SetMaps(maps);
  const In values = ToCells(result_);
  for (std::int64_t j = 0; j < cells_.size(); ++j)
    cells_.era(j) = static_cast<std::uint16_t>(values[j]);
}

// Finds the keys of a gradient that was loaded.
void ScaledRegisters::ListGradient() {
  gradient_keys_.clear();
  for (Column key = 0; key < shape_.penalised_keys; ++key) {
    bool touched = false;
    ForEachWeightOf(shape_, {&key, 1},
                    [&](std::int64_t j) { touched |= cells_.Stored(j, gradient_lane_) != 0; });
    if (touched) gradient_keys_.push_back(key);
  }
}

// Format 1 has a plain vector for each register that has a name, or an empty one for 0.
bool ScaledRegisters::LoadPlainVectors(State& state) {
  for (std::size_t index = 0; index < entries().size(); ++index) {
    if (entries()[index].name.empty()) continue;
    state(entries()[index].name, result_);
    if (!space_.Any(result_.size() > 0)) continue;
    LoadLane(index == 0 ? gradient_lane_ : lane_of_[index], result_);
    if (index > 0) continue;
    has_gradient_ = true;
    forms_[index] = {Lanes::Unit(gradient_lane_), Lanes::Unit(gradient_lane_)};
    ListGradient();
  }
  MeasureGram();
  return true;
}

}  // namespace unisum
