#include "methods/newton/work_model.h"

#include "kernels/row_products.h"

namespace unisum {
namespace {

constexpr double kPanelProduct = 0.035;  // A multiply-add on dense values that are in cache.
constexpr double kDenseValue = 0.3;      // From memory.
constexpr double kSparseValue = 1.5;
constexpr double kSparseOutput = 0.4;  // Each output after a sparse value's first.
constexpr double kLossOfOutput = 7;
constexpr double kPair = 1.5;  // Of a short row's entries, into a block.
constexpr double kFactorProduct = 0.08;
constexpr double kBlockEntry = 3;  // To clear it, add it up and scale it.

// Below this, work is not worth saving by rounding more or by leaving rows out.
constexpr double kMoment = 5e5;

}  // namespace

WorkModel::WorkModel(const Context& context, const Hessian& hessian)
    : problem_(context.linear()), hessian_(hessian) {
  const double outputs = problem_.outputs();
  const double value = problem_.matrix().sparse()
                           ? kSparseValue + kSparseOutput * (outputs - 1)
                           : std::max(kDenseValue, 2 * kPanelProduct * outputs);
  pass_ = value * static_cast<double>(problem_.total_values()) +
          kLossOfOutput * outputs * static_cast<double>(context.oracle.rows());
}

double WorkModel::FirstBudget() const {
  constexpr double kPasses = 4;
  return kPasses * pass_ + 2 * kMoment;
}

Precision WorkModel::PassPrecision() const {
  return pass_ > kMoment / 2 && SuitsSingle(problem_.matrix()) ? Precision::kSingle
                                                               : Precision::kDouble;
}

double WorkModel::InnerProducts() const {
  constexpr double kOfDouble = 2;
  return kOfDouble * kPanelProduct * static_cast<double>(problem_.traits().rows) *
         static_cast<double>(problem_.total_values()) / 2;
}

double WorkModel::RowSpaceFactors() const {
  const auto rows = static_cast<double>(problem_.traits().rows);
  return problem_.outputs() * rows * rows * (kFactorProduct * rows / 6 + kBlockEntry);
}

WorkModel::BlockPlan WorkModel::PlanFor(std::int64_t features, std::int64_t all, double budget,
                                        double use) const {
  // A sketch of so many lines a feature keeps a block's eigenvalues within a factor of 9, of 4 and
  // of 1.2. A quadratic has only one build, and so can afford a better one.
  constexpr double kLeastLines = 4;
  constexpr double kLeastLinesOfQuadratic = 8;
  constexpr double kMostLines = 500;
  // Shares of the budget. An exact block of everything ends a quadratic at once, and on sparse rows
  // it has every rare column.
  constexpr double kForMoreLines = 0.25;
  constexpr double kForExactQuadratic = 1.5;
  constexpr double kForExactSparse = 0.75;

  const bool quadratic = problem_.loss().traits().quadratic;
  const auto size = static_cast<double>(features + 1);
  const double outputs = problem_.outputs();
  const double length = std::min(hessian_.row_length(), size);
  const double line = GramBuilder::IsLong(length, size)
                          ? kPanelProduct * size * size / 2 + kSparseValue * hessian_.row_length()
                          : kPair * length * length / 2 + kSparseValue * hessian_.row_length();
  const double rows = problem_.loss().traits().has_zero_curvature
                          ? hessian_.curved_rows()
                          : static_cast<double>(problem_.traits().rows);
  const double for_exact = features < all               ? 0
                           : quadratic                  ? kForExactQuadratic
                           : problem_.matrix().sparse() ? kForExactSparse
                                                        : 0;
  const double affordable = kForMoreLines * budget / outputs / (line + kLossOfOutput);
  const double sketched =
      size * std::clamp(affordable / size,
                        quadratic && features == all ? kLeastLinesOfQuadratic : kLeastLines,
                        kMostLines);
  const double lines = outputs * rows * line <= std::max(for_exact * budget, kMoment)
                           ? rows
                           : std::min(sketched, rows);
  const double sketch = outputs * lines * line;
  const double rest = outputs * size * size * (kFactorProduct * size / 6 + kBlockEntry + use);
  return {features, lines, sketch > kMoment ? Precision::kSingle : Precision::kDouble,
          sketch + rest};
}

WorkModel::BlockPlan WorkModel::Plan(std::int64_t features, double budget, double use) const {
  // As multiples of the budget. All the features are worth much more than most of them, above all
  // if they are dense.
  const double worth_of_all = problem_.matrix().sparse() ? 3 : 6;
  constexpr double kWorthOfPart = 0.3;
  constexpr double kMostEntries = 3e7;
  const auto most = static_cast<std::int64_t>(std::sqrt(kMostEntries / problem_.outputs()));
  const BlockPlan plan = PlanFor(std::min(features, most), features, budget, use);
  if (plan.features == features && plan.work <= worth_of_all * budget) return plan;
  return PlanFor(MostFeatures(plan.features, kWorthOfPart * budget, use), features,
                 kWorthOfPart * budget, use);
}

std::int64_t WorkModel::MostFeatures(std::int64_t features, double budget, double use) const {
  while (features > 0 && PlanFor(features, features + 1, budget, use).work > budget)
    features = features * 7 / 8;
  return features;
}

}  // namespace unisum
