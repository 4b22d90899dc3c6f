// With the rows' weights v as they were given, their slopes s and the ridge P, the covariance is
//
//     (A + P)^-1 B (A + P)^-1,    A = sum of v c a a'.
//
// Classical errors take the expected curvature for c, and B = dispersion * A. Robust ones take the
// loss's own curvature, and B = sum of (v s)^2 a a', as in White, "Maximum likelihood estimation of
// misspecified models".
#include "inference/standard_errors.h"

#include <fmt/format.h>

#include <numeric>

#include "data/column_names.h"
#include "formulation/formulation.h"
#include "formulation/row_weights.h"
#include "inference/dependent_columns.h"
#include "problems/penalties/constraint.h"
#include "support/agreement.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// Sums over the rows, with weights whose mean is 1.
struct Information {
  Eigen::MatrixXd curvature;  // A
  Eigen::MatrixXd scatter;    // B, for robust errors.
  Vector gradient;
  double deviance = 0;
  double pearson = 0;  // Of (y - mean)^2 / the family's variance.
  double rows = 0;     // That have any weight.
};

Information SumInformation(Comm& comm, LinearProblem& problem, In point, bool robust) {
  const bool classifies = problem.loss().traits().classifies;
  Buffer slopes(problem.table_size());
  Buffer curvatures(problem.table_size());
  Information sums{.gradient = Vector::Zero(std::ssize(point))};
  const auto measure = [&](Row row, double* value, Sweep::Tally& tally) {
    const RowLoss loss = problem.loss(row);
    const RowLoss at_mean(problem.loss(), classifies ? 0 : loss.Predict(value), loss.shift());
    double expected = 0;
    at_mean.Curvature(value, &expected);
    (robust ? loss : at_mean).Curvature(value, &curvatures[row]);
    const double weight = problem.weight(row);
    tally[0] += 2 * weight * std::max(loss.Evaluate(value, &slopes[row]) - loss.Floor(), 0.0);
    tally[1] += expected > 0 ? weight * slopes[row] * slopes[row] / expected : 0;
    tally[2] += 1;
    *value = weight * slopes[row];
  };
  Sweep::Tally tally = problem.ForRows(problem.counted_rows(), point, Span(sums.gradient), measure);
  comm.AllSum(tally);
  comm.AllSum(Span(sums.gradient));
  std::tie(sums.deviance, sums.pearson, sums.rows) = std::tuple(tally[0], tally[1], tally[2]);
  sums.curvature =
      WeightedGram(comm, problem, [&](Row row) { return problem.weight(row) * curvatures[row]; });
  if (robust)
    sums.scatter = WeightedGram(
        comm, problem, [&](Row row) { return std::pow(problem.weight(row) * slopes[row], 2); });
  return sums;
}

// The coordinator's work on the sums, in the solver's units.
class Covariance {
 public:
  // `ridge` is the diagonal P, for sums over weights whose mean is 1.
  Covariance(const Information& sums, const Vector& ridge, bool robust)
      : columns_(ridge.size() - 1),
        bread_(sums.curvature + Eigen::MatrixXd(ridge.asDiagonal()), Numbered(columns_)),
        upper_(bread_.root(Eigen::all, bread_.basis)),
        parameters_(static_cast<double>(bread_.basis.size())) {
    // Roots, and not the matrices, keep the digits of dependent columns under a faint ridge.
    const auto times_inverse = [&](const Eigen::MatrixXd& gram) -> Eigen::MatrixXd {
      return Whitened(GramRoot(gram, columns_).root.transpose());
    };
    if (!robust || !ridge.isZero(0)) {
      factor_ = ridge.isZero(0) ? Eigen::MatrixXd::Identity(upper_.rows(), upper_.rows())
                                : times_inverse(sums.curvature);
      parameters_ = factor_.squaredNorm();
    }
    if (robust) factor_ = times_inverse(sums.scatter);
    upper_.triangularView<Eigen::Upper>().solveInPlace(factor_);
  }

  const std::vector<Dependence>& dependences() const { return bread_.dependences; }
  // The trace of (A + P)^-1 A, which is their number if there is no ridge.
  double parameters() const { return parameters_; }
  // Of <combination, point>, for a dispersion of 1.
  double Deviation(const Vector& combination) const {
    return (factor_.transpose() * combination(bread_.basis)).norm();
  }
  Vector Deviations() const {
    Vector deviations = Vector::Zero(bread_.root.cols());
    deviations(bread_.basis) = factor_.rowwise().norm();
    return deviations;
  }
  Vector NewtonStep(const Vector& gradient) const {
    Vector step = Vector::Zero(gradient.size());
    step(bread_.basis) = Vector(upper_.triangularView<Eigen::Upper>().solve(Whitened(gradient)));
    return step;
  }

 private:
  static const std::vector<std::int64_t>& Numbered(std::vector<std::int64_t>& columns) {
    std::iota(columns.begin(), columns.end(), 0);
    return columns;
  }
  Eigen::MatrixXd Whitened(const Eigen::MatrixXd& vectors) const {
    Eigen::MatrixXd result = vectors(bread_.basis, Eigen::all);
    upper_.transpose().triangularView<Eigen::Lower>().solveInPlace(result);
    return result;
  }

  std::vector<std::int64_t> columns_;
  GramRoot bread_;
  Eigen::MatrixXd upper_;   // U'U = A + P, on the basis.
  Eigen::MatrixXd factor_;  // Times its transpose, it is the covariance there.
  double parameters_;
};

// Some methods only approach a bound, so one counts too if Newton's `step`, in the data's units,
// would cross it. The weight that would reach its bound first is named.
void RefuseActiveBounds(const ModelRecord& fitted, const Vector& scales, const Vector& step) {
  const std::vector<double> weights = fitted.Point();
  const Interval box = MakeConstraint(fitted.constraint)->bounds().value_or(Interval());
  std::tuple<double, std::int64_t, double> first{kInfinity, 0, 0};  // Way, feature and bound.
  for (std::int64_t j = 0; j < fitted.schema.features; ++j) {
    const Interval bounds =
        fitted.by_feature.Of(j).bounds.Within({box.low / scales[j], box.high / scales[j]});
    if (weights[j] <= bounds.low || weights[j] >= bounds.high) {
      first = std::min(first, {0, j, weights[j]});
    } else if (const double end = bounds.Nearest(weights[j] - step[j]);
               end == bounds.low || end == bounds.high) {
      first = std::min(first, {(weights[j] - end) / step[j], j, end});
    }
  }
  const auto [way, feature, bound] = first;
  if (way == kInfinity) return;
  throw InputError(fmt::format(
      "--standard-errors: the weight of {} ends at its bound, {}, where a standard error has "
      "no meaning; widen the bound, or leave out the column or --standard-errors",
      ShownFeature(fitted.schema, feature), bound));
}

// The penalty settles how a column's categories share what is common to them. It does not make the
// data say anything of the user's own dependent columns.
std::vector<Dependence> Undetermined(const ModelRecord& fitted, const Information& sums,
                                     const Covariance& covariance) {
  std::vector<Dependence> found;
  if (fitted.l2 > 0) found = GramRoot(sums.curvature, ColumnsOfTheUser(fitted)).dependences;
  for (const Dependence& dependence : covariance.dependences()) {
    if (std::ranges::count(found, dependence.column, &Dependence::column) == 0)
      found.push_back(dependence);
  }
  return found;
}

// Blanks the errors of all columns in the dependences, and returns the warning.
std::string Withhold(const ModelRecord& fitted, const std::vector<Dependence>& dependences,
                     std::vector<double>& errors) {
  const std::vector<std::int64_t> own = ColumnsOfTheUser(fitted);
  bool by_coding = false;
  for (const auto& [column, others] : dependences) {
    errors[column] = NAN;
    for (const std::int64_t other : others)
      (other == kIntercept ? errors.back() : errors[other]) = NAN;
    by_coding |= !std::ranges::binary_search(own, column);
    // In the data's own units a constant that was centred away is a part of the intercept.
    if (std::ranges::binary_search(fitted.rescaling.centres.keys, column)) errors.back() = NAN;
  }
  return fmt::format(
      "{}. The data do not determine their weights, which get no standard errors; {}",
      Describe(fitted.schema, dependences),
      by_coding ? "--drop-first gives each column a reference category" : "leave one of them out");
}

}  // namespace

void CheckErrorsAreDefined(const ModelRecord& model) {
  Refuse(TraitsOfLoss(model.loss).dispersion == Dispersion::kNoLikelihood || model.outputs > 1,
         "--standard-errors is for a generalised linear model of one score, which the {} loss is "
         "not; if the labels are amounts or counts, name their family with --loss",
         model.loss);
  Refuse(model.schema.features > kMostFeaturesForErrors,
         "--standard-errors takes at most {} features, and there are {}", kMostFeaturesForErrors,
         model.schema.features);
}

FitWithErrors EstimateErrors(Comm& comm, const Shard& rows, const ModelRecord& fitted,
                             const std::string& kind, const std::vector<std::int64_t>& endless,
                             int threads) {
  constexpr double kNotableMiss = 0.1;  // In standard errors.
  const std::int64_t features = fitted.schema.features;
  Vector scales = Vector::Ones(features + 1);
  scales.head(features) = AsVector(In(fitted.rescaling.scales.Dense(features)));

  ModelRecord in_solver_units = fitted;
  in_solver_units.ToSolverUnits([](Out /*whole_already*/) {});
  const std::vector<double> point = in_solver_units.Point();
  const std::unique_ptr<Problem> problem = MakeProblem(
      comm, rows, fitted, {.weights = TrainingWeights(comm, rows, fitted), .threads = threads});
  const bool robust = kind == "robust";
  const Information sums = SumInformation(comm, *problem->linear(), point, robust);
  const auto all_rows = static_cast<double>(rows.total_rows);
  const double mean_weight = TotalWeight(comm, rows, fitted) / all_rows;

  FitWithErrors result{.errors = {.kind = kind, .deviance = mean_weight * sums.deviance}};
  StandardErrors& errors = result.errors;
  OnCoordinator(comm, [&] {
    Vector ridge = Vector::Zero(features + 1);
    for (std::int64_t j = 0; j < features; ++j)
      ridge[j] = all_rows * fitted.l2 * fitted.by_feature.Of(j).factor;
    const Covariance covariance(sums, ridge, robust);

    constexpr double kLeastFreedom = 1e-6;  // Less is the rounding of none.
    const double freedom = sums.rows - covariance.parameters();
    const bool estimated = TraitsOfLoss(fitted.loss).dispersion == Dispersion::kEstimated;
    const bool saturated = freedom < kLeastFreedom && (estimated || robust);
    if (estimated) errors.dispersion = saturated ? NAN : mean_weight * sums.pearson / freedom;
    if (saturated)
      result.warnings.emplace_back(
          "there are no more rows than weights, so none is left to estimate standard errors from");
    const double unit = saturated ? NAN : robust ? 1 : std::sqrt(errors.dispersion / mean_weight);

    Vector deviations = unit * covariance.Deviations();
    const Vector step =
        covariance.NewtonStep(sums.gradient + ridge.cwiseProduct(AsVector(In(point))));
    RefuseActiveBounds(fitted, scales, step.cwiseQuotient(scales));
    for (const std::int64_t column : endless)
      deviations[column == kIntercept ? features : column] = NAN;
    const double miss =
        (deviations.array() > 0).select(step.cwiseAbs().cwiseQuotient(deviations), 0).maxCoeff();
    if (miss > kNotableMiss && sums.deviance > 0 && endless.empty())
      result.warnings.push_back(fmt::format(
          "a weight is about {:.2g} standard errors from the optimum; fit more closely before "
          "reading z or p",
          miss));

    // The data's own intercept is the solver's, less the weights times their centres.
    Vector intercept = Vector::Ones(features + 1);
    intercept.head(features) = -AsVector(In(fitted.rescaling.centres.Dense(features)));
    if (std::ranges::count(endless, kIntercept) == 0)
      deviations[features] = unit * covariance.Deviation(intercept.cwiseQuotient(scales));
    deviations.array() /= scales.array();
    errors.values.assign(deviations.begin(), deviations.end());
    if (const auto found = Undetermined(fitted, sums, covariance); !found.empty())
      result.warnings.push_back(Withhold(fitted, found, errors.values));
    if (fitted.l2 > 0)
      result.notices.emplace_back(
          "the l2 penalty pulls the weights towards 0. The standard errors say how much they would "
          "vary from sample to sample, and leave that bias out of z, p and the intervals; --l2 0 "
          "gives the usual inference");
  });
  BroadcastArray(comm, errors.values);
  BroadcastValues(comm, errors.dispersion);
  return result;
}

}  // namespace unisum
