#include "cluster/exchange/replicas.h"

#include <algorithm>
#include <bit>

namespace unisum {

Replicas::Replicas(Exchange& exchange, const MergeSchedule& schedule, int threads)
    : exchange_(exchange),
      schedule_(schedule),
      width_(exchange.map().held().key_size),
      copies_(threads),
      excess_by_part_(threads),
      drifts_(threads),
      relief_by_thread_(threads) {
  const KeyMap& map = exchange.map();
  const bool all_shared = !map.renumbered() && schedule.workers() > 1;
  shared_ = map.renumbered() ? std::ssize(map.shared())
            : all_shared     ? map.held().penalised_keys
                             : 0;
  free_ = {map.held().penalised_size(), map.held().size()};

  std::vector<std::int64_t> ends(schedule.levels() + 1, shared_);
  for (int level = 0; level < schedule.levels(); ++level) {
    const auto is_due = [&](KeyUsage key) { return schedule.LevelOf(key.heat) <= level; };
    ends[level] = std::ranges::partition_point(map.shared(), is_due) - map.shared().begin();
  }
  plans_ = exchange.Prefixes(ends);
}

void Replicas::Scale(double caution, double free_square, std::int64_t rows) {
  free_square_ = free_square > 0 ? free_square : 1;
  const int workers = schedule_.workers();
  if (workers == 1) return;
  if (!exchange_.map().renumbered()) {  // Every worker holds every key, and all of them are hot.
    uniform_scaling_ = free_scaling_ = workers;
    return;
  }
  free_scaling_ = schedule_.Scaling(free_square * static_cast<double>(rows), 0, workers, caution);
  scalings_.clear();
  const std::span<const KeyUsage> keys = exchange_.map().shared();
  ForEachHeat(keys, [&](int heat, Range run) {
    const auto scaling = [&](int holders) {
      return static_cast<float>(
          schedule_.Scaling(EnergyAt(heat), schedule_.LevelOf(heat), holders, caution));
    };
    if (scaling(workers) == 1) return;
    std::array<float, KeyUsage::kManyWorkers + 1> by_holders{};
    for (int holders = 2; holders < KeyUsage::kManyWorkers; ++holders)
      by_holders[holders] = scaling(holders);
    by_holders.back() = scaling(workers);
    scalings_.resize(run.begin, 1);
    for (const KeyUsage key : keys.subspan(run.begin, run.size()))
      scalings_.push_back(by_holders[key.workers]);
  });
  shares_.resize(scalings_.size());
  std::ranges::transform(scalings_, shares_.begin(), [](double scaling) { return 1 / scaling; });
  if (!scalings_.empty()) scalings_.push_back(1);
  if (schedule_.levels() > 0) PlanDrifts(caution, free_square * static_cast<double>(rows));
}

void Replicas::PlanDrifts(double caution, double free_energy) {
  const int workers = schedule_.workers();
  std::vector<Drift::Key> hot;
  const auto add_if_hot = [&](Range coordinates, double energy, int holders, double square) {
    const double load = schedule_.LoadOfStage(energy);
    if (!(load > Drift::kLightLoad)) return false;
    const double scaling = schedule_.Scaling(energy, 0, holders, caution);
    hot.push_back({coordinates, load, scaling, holders, square});
    return true;
  };
  const std::span<const KeyUsage> keys = exchange_.map().shared();
  for (std::int64_t i = 0; i < std::ssize(keys); ++i) {
    const int holders = keys[i].workers < KeyUsage::kManyWorkers ? keys[i].workers : workers;
    if (!add_if_hot(Coordinates({i, i + 1}), EnergyAt(keys[i].heat), holders, 1)) break;
  }
  add_if_hot(free_, free_energy, workers, free_square_);
  drifts_.assign(threads(), Drift(std::move(hot)));
}

void Replicas::RunStage(int thread, Range visits, FunctionRef<void(Range)> step) {
  relief_by_thread_[thread] = drifts_[thread].RunStage(copies_[thread], visits, step);
}

Range Replicas::PrivateTo(int thread) const {
  const KeyMap& map = exchange_.map();
  return Coordinates(map.renumbered() ? map.PrivateTo(thread)
                                      : Range{shared_, map.held().penalised_keys});
}

void Replicas::Load(In held) {
  for (Pages<double>& copy : copies_) copy = Pages<double>(free_.end);
  merged_ = Pages<double>(shared_ * width_);
  merged_free_.assign(free_.size(), 0);
  changes_ = Pages<double>(merged_.size() + free_.size());
  if (exchange_.comm().size() > 1) totals_ = Pages<double>(changes_.size());
  if (held.empty()) return;
  std::ranges::copy(held.first(merged_.size()), merged_.begin());
  InParallel(threads(), [&](int thread) {
    for (const Range part : {Coordinates({0, shared_}), PrivateTo(thread)})
      std::copy_n(held.begin() + part.begin, part.size(), copies_[thread].begin() + part.begin);
  });
  SetFree(held.last(free_.size()));
}

void Replicas::SetFree(In values) {
  merged_free_.assign(values.begin(), values.end());
  for (Pages<double>& copy : copies_) std::ranges::copy(values, copy.begin() + free_.begin);
}

void Replicas::Store(Out held) const {
  InParallel(threads(), [&](int thread) {
    for (const Range part : {Part(shared_ * width_, thread, threads()), PrivateTo(thread)})
      std::copy_n(copies_[thread].begin() + part.begin, part.size(), held.begin() + part.begin);
  });
  std::ranges::copy(copies_[0].last(free_.size()), held.begin() + free_.begin);
}

// Returns the sum of s d^2.
double Replicas::SumChanges(Range keys, Out changes) const {
  const double* const merged = merged_.data();
  double reckoned = 0;
  std::fill_n(changes.begin() + keys.begin * width_, keys.size() * width_, 0.0);
  // The coordinates from `first` on have these inverses of s.
  const auto add = [&](std::int64_t first, const auto& shares) {
    const auto of = [&](const double* values) {
      return Vector::Map(values + first, shares.size());
    };
    for (const Pages<double>& copy : copies_) {
      const auto seen = of(copy.data()) - of(merged);
      Vector::Map(changes.data() + first, shares.size()) += seen.cwiseProduct(shares);
      reckoned += seen.cwiseAbs2().dot(shares);
    }
  };
  const std::int64_t border = std::clamp(std::ssize(shares_), keys.begin, keys.end);
  if (width_ == 1 && border > keys.begin) {
    add(keys.begin, Vector::Map(&shares_[keys.begin], border - keys.begin));
  } else {
    for (std::int64_t key = keys.begin; key < border; ++key)
      add(key * width_, Vector::Constant(width_, shares_[key]));
  }
  add(border * width_, Vector::Constant((keys.end - border) * width_, 1 / uniform_scaling_));
  return reckoned;
}

// `changes` and `merged` start with the first of these coordinates.
void Replicas::Apply(Range coordinates, const double* changes, double* merged) {
  Vector::Map(merged, coordinates.size()) += Vector::Map(changes, coordinates.size());
  for (Pages<double>& copy : copies_)
    std::copy_n(merged, coordinates.size(), copy.begin() + coordinates.begin);
}

// Calls work(keys) on pieces that stay in the first-level cache, and adds its results to the
// excess.
void Replicas::ForPieces(std::int64_t keys, const auto& work) {
  constexpr std::int64_t kCoordinatesPerPiece = 512;
  const std::int64_t piece = 1 + kCoordinatesPerPiece / width_;
  const int parts = ThreadsForItems(4 * keys * width_ * threads(), threads());
  InParallel(parts, [&](int part) {
    const Range range = Part(keys, part, parts);
    double excess = 0;
    for (std::int64_t first = range.begin; first < range.end; first += piece)
      excess += work(Range{first, std::min(first + piece, range.end)});
    excess_by_part_[part] = excess;
  });
  for (int part = 0; part < parts; ++part) excess_ += excess_by_part_[part];
}

void Replicas::MergeAfter(int stage) {
  if (schedule_.workers() == 1) return;
  for (double& relief : relief_by_thread_) excess_ += std::exchange(relief, 0.0);
  // A checkpoint may follow a round, and holds no drift.
  if (stage == 1 << schedule_.levels()) std::ranges::for_each(drifts_, &Drift::Restart);
  const Plan& plan = plans_[std::countr_zero(static_cast<unsigned>(stage))];
  const std::int64_t keys = plan.held_keys - exchange_.map().held().free_keys();
  const Out own = changes_.first(plan.held_keys * width_);
  const Out total = exchange_.comm().size() == 1 ? own : totals_.first(own.size());

  const Out own_free = own.last(free_.size());
  for (std::int64_t k = 0; k < free_.size(); ++k) {
    own_free[k] = 0;
    for (const Pages<double>& copy : copies_) {
      const double seen = copy[free_.begin + k] - merged_free_[k];
      own_free[k] += seen / free_scaling_;
      excess_ -= seen * seen / free_scaling_ / free_square_;
    }
  }
  // Over the ranks, the products of a key's own and total changes add up to the total's square.
  const auto apply = [&](Range piece) {
    const auto [first, end] = Coordinates(piece);
    Apply({first, end}, &total[first], &merged_[first]);
    return Vector::Map(&own[first], end - first).dot(Vector::Map(&total[first], end - first));
  };
  if (exchange_.comm().size() == 1) {
    ForPieces(keys, [&](Range piece) {
      const double reckoned = SumChanges(piece, own);
      return apply(piece) - reckoned;
    });
  } else {
    ForPieces(keys, [&](Range piece) { return -SumChanges(piece, own); });
    exchange_.Merge(plan, own, total);
    ForPieces(keys, apply);
  }
  const Out total_free = total.last(free_.size());
  Apply(free_, total_free.data(), merged_free_.data());
  excess_ += AsVector(own_free).dot(AsVector(total_free)) / free_square_;
}

}  // namespace unisum
