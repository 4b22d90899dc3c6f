#include "methods/newton/preconditioner.h"

#include <algorithm>

#include "problems/linear/linear_problem.h"
#include "support/threads.h"

namespace unisum {
namespace {

// A block's entry serves in a few dozen solves.
constexpr double kUseOfEntry = 8;

}  // namespace

void RemoveCommonShift(const LinearProblem& problem, Vector& vector) {
  if (!problem.loss().traits().coupled) return;
  for (Eigen::Index first = 0; first < vector.size(); first += problem.outputs()) {
    auto key = vector.segment(first, problem.outputs());
    key.array() -= key.mean();
  }
}

Preconditioner::Preconditioner(const Context& context, Hessian& hessian)
    : coordinator_(context.coordinator),
      space_(context.space),
      problem_(context.linear()),
      hessian_(hessian),
      work_model_(context, hessian),
      all_features_(context.exchange.map().keys_in_use()),
      budget_(work_model_.FirstBudget()),
      factors_(context, hessian) {}

// Dense columns have no few that matter most, so a block on some of them is of little use.
WorkModel::BlockPlan Preconditioner::Plan(double budget) const {
  const WorkModel::BlockPlan plan = work_model_.Plan(all_features_, budget, kUseOfEntry);
  return plan.features == all_features_ || problem_.matrix().sparse()
             ? plan
             : work_model_.Plan(0, budget, kUseOfEntry);
}

// The curvatures take about a pass, and the diagonal two.
double Preconditioner::BuildWork() const {
  return block_work_ + (covers_all() ? 1 : 3) * work_model_.Pass();
}

double Preconditioner::RoundWork() const {
  constexpr double kSolveOfEntry = 0.5;
  const auto size = static_cast<double>(block_size());
  return work_model_.Pass() + kSolveOfEntry * size * size * problem_.outputs();
}

bool Preconditioner::Strengthen(double rounds) {
  constexpr double kMuchMore = 2;
  budget_ = std::max(budget_, rounds * RoundWork());
  return Plan(budget_).work >= kMuchMore * block_work_;
}

void Preconditioner::ChooseFeatures(const Vector& ridge, std::int64_t count,
                                    bool may_miss_columns) {
  const int outputs = problem_.outputs();
  std::vector<double> own;
  fields_.resize(0);
  diagonal_.resize(0);
  if (count < all_features_ || may_miss_columns) hessian_.Moments(diagonal_, unused_column_);
  if (count == all_features_) {
    space_.ForEachKey([&](std::int64_t key, std::int64_t /*place*/) { own.push_back(key); });
    scales_ = space_.Zero();
  } else {
    space_.Assign(scales_, diagonal_ + ridge);
    std::vector<std::uint64_t> codes;
    codes.reserve(space_.shape().penalised_keys);
    space_.ForEachKey([&](std::int64_t key, std::int64_t place) {
      const auto sizes = scales_.segment(place * outputs, outputs).array();
      codes.push_back(RankingCode((sizes < kHoldingRidge).select(sizes, 0).mean(), key));
    });
    const auto nth_heaviest = [&](std::int64_t n) {
      return SizeOfCode(space_.NthLargest(codes, n));
    };

    // With fewer rows than heavy features, the Hessian is the ridge plus a matrix of low rank,
    // which suits conjugate gradients. Scaling would spoil that, so only outlying features are
    // scaled.
    const auto rank = static_cast<std::int64_t>(hessian_.curved_rows());
    const double least_ridge = -space_.Max(-space_.Weights(ridge));
    double level = 0;
    if (rank < all_features_ && nth_heaviest(rank) > 10 * least_ridge) {
      level = 30 * nth_heaviest(rank / 2);
    } else {
      if (!found_fields_) find_fields_();
      fields_.resize(std::ssize(*found_fields_));
      std::ranges::copy(*found_fields_, fields_.begin());
    }
    const std::uint64_t border = space_.NthLargest(codes, count);
    for (const std::uint64_t code : codes) {
      if (code > border && SizeOfCode(code) > level) own.push_back(KeyOfCode(code));
    }
    space_.Assign(scales_,
                  scales_.cwiseMax(level).unaryExpr([](double x) { return InverseRoot(x); }));
  }
  space_.Join(AsVector(In(own)), features_);
  std::sort(features_.begin(), features_.end());
}

void Preconditioner::AnswerFields() {
  found_fields_ = FindOneHotFields(coordinator_.comm(), problem_);
}

void Preconditioner::FindMembers() {
  members_.clear();
  const auto add = [&](std::int64_t place, Eigen::Index direction) {
    members_.push_back({static_cast<Column>(place), static_cast<Column>(direction)});
  };
  Eigen::Index feature = 0;
  Eigen::Index field = 0;
  space_.ForEachKey([&](std::int64_t key, std::int64_t place) {
    const auto number = static_cast<double>(key);
    while (feature < features_.size() && features_[feature] < number) ++feature;
    while (field < fields_.size() && fields_[field] <= number) ++field;
    if (feature < features_.size() && features_[feature] == number) return add(place, feature);
    if (field > 0) add(place, features_.size() + field - 1);
  });
  if (space_.free() > 0) add(space_.shape().penalised_keys, block_size() - 1);
}

void Preconditioner::Restrict(const Vector& vector, Vector& restricted) const {
  const std::int64_t outputs = problem_.outputs();
  const std::int64_t size = block_size();
  const int parts = ThreadsForItems(std::ssize(members_), problem_.threads());
  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(outputs * size, parts);
  InParallel(parts, [&](int part) {
    for (const auto [place, direction] : Part(std::span(members_), part, parts)) {
      for (int k = 0; k < outputs; ++k)
        sums(k * size + direction, part) += vector[place * outputs + k];
    }
  });
  restricted = sums.rowwise().sum();
  space_.Total(Span(restricted));
}

void Preconditioner::ExcludeDirections() {
  const int outputs = problem_.outputs();
  for (const auto [place, direction] : members_) {
    if (direction < features_.size() || direction == block_size() - 1)
      scales_.segment(std::int64_t{place} * outputs, outputs).setZero();
  }
}

void Preconditioner::Build(const Vector& ridge, bool passing) {
  // Single precision blurs a column by a thousandth of its length, and the square of that in a
  // pivot.
  constexpr double kLeastSinglePivot = 2e-5;
  const WorkModel::BlockPlan plan = Plan(budget_);
  // At the start the outputs' blocks are alike. Later a shared one costs a few passes, which is
  // less than the blocks of so many outputs would.
  constexpr int kManyOutputs = 20;
  const bool may_share = builds_ == 0 || (shared_ && problem_.outputs() >= kManyOutputs);
  shared_ = passing && may_share && problem_.outputs() > 1 && plan.features == all_features_;
  block_work_ = plan.work * blocks() / problem_.outputs();
  const bool may_miss_columns = problem_.matrix().sparse() && plan.lines < hessian_.curved_rows();
  ChooseFeatures(ridge, plan.features, may_miss_columns);
  FindMembers();
  ExcludeDirections();
  Vector entries = Vector::Zero(space_.shape().keys);
  for (const auto [place, direction] : members_) entries[place] = direction + 1;
  hessian_.ChooseBlock(entries, block_size() - 1);

  if (plan.precision == Precision::kSingle && !needs_double_)
    needs_double_ =
        !(SumAndFactorise(ridge, {plan.lines, builds_, Precision::kSingle}) > kLeastSinglePivot);
  if (plan.precision == Precision::kDouble || needs_double_)
    SumAndFactorise(ridge, {plan.lines, builds_});
  ++builds_;
}

// Returns the least pivot.
double Preconditioner::SumAndFactorise(const Vector& ridge, const Hessian::Sketch& sketch) {
  // Without the exact diagonal, a step could take a rare column to have no curvature at all.
  Vector exact = Vector::Zero(block_size() * problem_.outputs());
  if (space_.Any(diagonal_.size() > 0)) Restrict(diagonal_, exact);
  exact.reshaped(block_size(), problem_.outputs()).bottomRows(fields_.size() + 1).setZero();
  Restrict(ridge, restricted_);
  const double pivot = factors_.Build({block_size(), shared_, sketch.precision}, sketch, exact,
                                      restricted_, block_scales_);
  if (shared_) {
    auto scales = block_scales_.reshaped(block_size(), problem_.outputs());
    for (int k = problem_.outputs() - 1; k >= 0; --k) {
      const double share =
          hessian_.MeanCurvature(k) * problem_.outputs() / hessian_.MeanCurvature();
      scales.col(k) = InverseRoot(share) * scales.col(0);
    }
  }
  return pivot;
}

void Preconditioner::Apply(const Vector& residual, Vector& result) {
  const Vector* balanced = &residual;
  if (problem_.loss().traits().coupled) {
    RemoveCommonShift(problem_, result = residual);
    balanced = &result;
  }
  Restrict(*balanced, restricted_);
  space_.Assign(result, balanced->cwiseProduct(scales_).cwiseProduct(scales_));

  const std::int64_t outputs = problem_.outputs();
  const Eigen::Index size = block_size();
  restricted_.array() *= block_scales_.array();
  factors_.Solve(restricted_);
  restricted_.array() *= block_scales_.array();

  InParts(std::ssize(members_), problem_.threads(), [&](Range part) {
    for (const auto [place, direction] : std::span(members_).subspan(part.begin, part.size())) {
      for (int k = 0; k < outputs; ++k)
        result[place * outputs + k] += restricted_[k * size + direction];
    }
  });
  RemoveCommonShift(problem_, result);
}

void Preconditioner::Serialize(State& state) {
  state("builds", builds_);
  // Format 1 has its budget in other units.
  if (!state.loading() || state.Has("work_budget"))
    state("work_budget", budget_)("block_work", block_work_)("needs_double", needs_double_)(
        "shared", shared_);
  Precision precision = factors_.precision();
  if (!state.loading() || state.Has("factor_precision")) state("factor_precision", precision);
  Vector factors = state.loading() ? Vector() : factors_.Collect();
  state.Common("features", features_).Common("factors", factors)("scales", scales_);
  const bool has_fields = !state.loading() || state.Has("fields");
  if (has_fields) state.Common("fields", fields_).Common("block_scales", block_scales_);
  if (!state.loading() || builds_ == 0) return;
  factors_.Restore({block_size(), shared_, precision}, factors);
  FindMembers();
  if (has_fields) return;
  Restrict(scales_, block_scales_);  // Format 1 keeps them among the others.
  ExcludeDirections();
}

}  // namespace unisum
