#include "training/least_squares/least_squares_path.h"

#include <algorithm>
#include <atomic>

namespace unisum {
namespace {

// The folds' Hessians may take 200 MB in all, and their factors as much.
Eigen::Index RoomOfWorkingSet(std::size_t folds) {
  constexpr double kMostEntries = 2.5e7;
  return std::llround(std::sqrt(kMostEntries / static_cast<double>(folds)));
}

}  // namespace

std::unique_ptr<LeastSquaresPath> LeastSquaresPath::IfItSuits(Comm& comm,
                                                              const LinearProblem& whole,
                                                              std::vector<Rows> held_out,
                                                              bool walks_l1) {
  // A factor on all features should cost less than the dozen passes of a separate fit.
  constexpr double kCubesPerValue = 2000;
  constexpr double kFreeCubes = 1e7;
  if (!whole.loss().traits().quadratic) return nullptr;
  const MatrixView& matrix = whole.matrix_as_read();
  const bool few_features =
      matrix.columns <= std::min(whole.traits().rows, RoomOfWorkingSet(held_out.size())) &&
      std::pow(matrix.columns, 3) <=
          kFreeCubes + kCubesPerValue * static_cast<double>(whole.total_values());
  if (!few_features && (!walks_l1 || matrix.sparse())) return nullptr;
  const auto make = few_features ? MakeLossesFromGram : MakeLossesFromPasses;
  return std::make_unique<LeastSquaresPath>(comm, make(comm, whole, std::move(held_out)),
                                            whole.threads());
}

LeastSquaresPath::LeastSquaresPath(Comm& comm, std::unique_ptr<FoldLosses> losses, int threads)
    : comm_(comm),
      losses_(std::move(losses)),
      threads_(threads),
      features_(losses_->features()),
      room_(std::min(features_, RoomOfWorkingSet(losses_->folds()))),
      folds_(losses_->folds()),
      points_(Eigen::MatrixXd::Zero(features_ + 1, losses_->folds())) {
  for (int fold = comm.rank(); fold < losses_->folds(); fold += comm.size())
    folds_[fold].solver.emplace(room_);
  Evaluate();
}

bool LeastSquaresPath::MoveTo(double l2, double l1, double tol) {
  constexpr int kMostRounds = 30;            // A working set can grow by half in each.
  constexpr double kShareOfTolerance = 0.3;  // For rounding, and for the slack.
  const Regulariser regulariser(Space({features_ + 1, 1, features_}), l2, l1, "");
  for (int round = 0; round < kMostRounds && regulariser.penalises(); ++round) {
    std::vector<int> open;
    for (int fold = 0; fold < losses_->folds(); ++fold) {
      const double wanted = tol * (values_[fold].loss + regulariser.Value(point(fold)));
      const double rounding = losses_->Rounding(point(fold));
      if (!(rounding < kShareOfTolerance * wanted)) return false;
      if (Gap(fold, regulariser) + rounding <= wanted) continue;
      if (!Recruit(fold, l1)) return false;
      open.push_back(fold);
    }
    if (open.empty()) return true;
    Minimise(open, regulariser.weight_penalty(), kShareOfTolerance * tol * l1);
    Evaluate();
  }
  return false;
}

// The dual point is the residuals r times a scale t, whose terms of the gap are (r - t r)^2 / 2.
double LeastSquaresPath::Gap(int fold, const Regulariser& regulariser) const {
  const FoldLosses::Value& value = values_[fold];
  Vector scratch(features_ + 1);
  const Regulariser::Floor floor = regulariser.LinearFloor(value.gradient, scratch);
  return std::pow(1 - floor.scale, 2) * value.loss +
         floor.scale * value.gradient.dot(points_.col(fold).head(features_)) +
         regulariser.Value(point(fold)) - floor.value;
}

// The working set gets the steepest slopes that are near the kink, in the slots of features that
// are neither that nor in use. Returns false if it has no room for any.
bool LeastSquaresPath::Recruit(int fold, double kink) {
  constexpr double kNearKink = 0.8;
  constexpr Eigen::Index kFewestCandidates = 100;
  const auto weights = points_.col(fold).head(features_);
  const Vector slopes = values_[fold].gradient.cwiseAbs();
  std::vector<Column> candidates;
  for (Column j = 0; j < features_; ++j) {
    if (weights[j] == 0 && slopes[j] >= kNearKink * kink) candidates.push_back(j);
  }
  const Eigen::Index support = (weights.array() != 0).count();
  if (support == room_ && !candidates.empty()) return false;
  if (const Eigen::Index most = std::min(kFewestCandidates + support / 4, room_ - support);
      kink > 0 && std::ssize(candidates) > most) {
    std::ranges::nth_element(candidates, candidates.begin() + most, {},
                             [&](Column j) { return -slopes[j]; });
    candidates.resize(most);
  }

  std::vector<Column>& set = folds_[fold].working_set;
  std::vector<bool> missing(features_);
  for (const Column j : candidates) missing[j] = true;
  std::vector<Eigen::Index> vacant;
  for (Eigen::Index slot = std::ssize(set) - 1; slot >= 0; --slot) {
    if (weights[set[slot]] == 0 && !missing[set[slot]]) vacant.push_back(slot);
    missing[set[slot]] = false;
  }
  std::vector<Eigen::Index> slots;
  for (const Column j : candidates) {
    if (!missing[j]) continue;
    if (vacant.empty()) {
      vacant.push_back(std::ssize(set));
      set.emplace_back();
    }
    set[slots.emplace_back(vacant.back())] = j;
    vacant.pop_back();
  }
  if (!slots.empty()) AddCovariances(fold, slots);
  return true;
}

// They are the Hessian once the intercept follows the weights.
void LeastSquaresPath::AddCovariances(int fold, const std::vector<Eigen::Index>& slots) {
  constexpr double kBlur = 1e-12;  // Of the diagonal, so that rounding leaves it definite.
  constexpr double kLeastCurvature = 1e-100;
  const std::vector<Column>& set = folds_[fold].working_set;
  std::vector<Column> newcomers(slots.size());
  std::ranges::transform(slots, newcomers.begin(), [&](Eigen::Index slot) { return set[slot]; });
  Eigen::MatrixXd columns = losses_->Products(fold, set, newcomers);
  std::optional<ActiveSet>& solver = folds_[fold].solver;
  if (!solver) return;
  const Vector means = losses_->Means(fold)(set);
  for (Eigen::Index k = 0; const Eigen::Index slot : slots) {
    auto column = columns.col(k++);
    const double blur = kBlur * std::abs(column[slot]) + kLeastCurvature;
    column -= means[slot] * means;
    column[slot] = std::max(column[slot], 0.0) + blur;
  }
  solver->SetColumns(slots, columns);
}

void LeastSquaresPath::Minimise(const std::vector<int>& folds, const WeightPenalty& penalty,
                                double slack) {
  for (int fold = 0; fold < losses_->folds(); ++fold) {
    if (!folds_[fold].solver) points_.col(fold).setZero();
  }
  std::atomic<std::size_t> next = 0;
  InParallel(threads_, [&](int /*thread*/) {
    for (std::size_t i = next++; i < folds.size(); i = next++) {
      auto& [set, solver] = folds_[folds[i]];
      if (!solver) continue;
      Vector weights = points_.col(folds[i])(set);
      solver->Minimise(penalty, slack, weights, values_[folds[i]].gradient(set));
      points_.col(folds[i])(set) = weights;
    }
  });
  AllSum(comm_, points_);
}

// The best intercept makes the mean residual 0.
void LeastSquaresPath::Evaluate() {
  for (int fold = 0; fold < losses_->folds(); ++fold) {
    const auto means = losses_->Means(fold);
    points_(features_, fold) =
        means[features_] - means.head(features_).dot(points_.col(fold).head(features_));
  }
  values_ = losses_->At(points_);
}

}  // namespace unisum
