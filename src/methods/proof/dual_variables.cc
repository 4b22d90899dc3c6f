#include "methods/proof/dual_variables.h"

#include <algorithm>

#include "problems/losses/softmax_loss.h"

namespace unisum {

DualVariables::DualVariables(const Context& context)
    : context_(context),
      problem_(context.linear()),
      traits_(problem_.loss().traits()),
      per_row_(1 / static_cast<double>(context.oracle.rows())) {}

DualVariables::Beginning DualVariables::Begin(const Vector& point, const Setting& setting) {
  const Totals totals = begin_(setting, &point);
  return {totals[0] * per_row_, totals[1] > 0};
}

void DualVariables::Measure(Vector& gradient, Vector& sizes) {
  const Space& space = context_.space;
  pairs_.resize(2 * space.size());
  measure_({}, nullptr, &pairs_);
  space.Assign(gradient, per_row_ * pairs_(Eigen::seqN(0, space.size(), 2)));
  space.Assign(sizes, per_row_ * pairs_(Eigen::seqN(1, space.size(), 2)));
}

bool DualVariables::Follow(const Vector& move) { return follow_({}, &move)[0] > 0; }

double DualVariables::Excess(double scale) {
  const Totals totals = excess_(scale);
  return (totals[0] + 4 * kUlp * totals[1]) * per_row_;
}

void DualVariables::Score(Row row, In point, std::span<long double> sums) {
  const std::size_t outputs = sums.size();
  for (std::size_t k = 0; k < outputs; ++k) {
    long double sum = point[problem_.matrix().columns * outputs + k];
    ForEachEntry(problem_.matrix(), row, [&](std::size_t column, long double value) {
      sum += value * point[column * outputs + k];
    });
    sums[k] = sum - problem_.loss(row).centre();
  }
  // A coupled loss is blind to a common shift, and so should its rounding be.
  const long double shift = traits_.coupled ? std::ranges::max(sums) : 0;
  for (std::size_t k = 0; k < outputs; ++k)
    problem_.Entry(scores_, row)[k] = static_cast<double>(sums[k] - shift);
}

Totals DualVariables::AnswerBegin(const Setting& setting, In point, Out /*sum*/) {
  // A flat stretch of a smooth loss gives way only where no curved one can.
  const double damping = traits_.smooth ? 1e-6 : 1;
  const int outputs = problem_.outputs();
  width_ = setting.width;
  for (Buffer* table : {&scores_, &duals_, &curvatures_}) table->resize(problem_.table_size());
  return problem_.ForRows(problem_.counted_rows(), {}, {}, [&](Row row, double*, Totals& tally) {
    thread_local std::vector<long double> sums;
    sums.resize(outputs);
    Score(row, point, sums);
    const double* const scores = problem_.Entry(scores_, row);
    double* const slopes = problem_.Entry(duals_, row);
    double* const curvatures = problem_.Entry(curvatures_, row);
    tally[0] += problem_.weight(row) * LossOf(row).Evaluate(scores, slopes);
    if (setting.dual != Certifier::kOwnSlopes)
      std::copy_n(problem_.Entry(context_.certifier.offer(setting.dual), row), outputs, slopes);
    LossOf(row).Curvature(scores, curvatures);
    for (int k = 0; k < outputs; ++k) {
      curvatures[k] += damping * LossOf(row).Secant(k, scores[k], setting.width);
      const Interval range = LossOf(row).SlopeRange(k);
      const bool fades = traits_.has_asymptote && (range.low == 0 || range.high == 0);
      if (!fades || (traits_.coupled && k == LossOf(row).target())) continue;
      if (slopes[k] == 0 || std::abs(slopes[k]) >= setting.negligible) continue;
      slopes[k] = curvatures[k] = 0;
      ++tally[1];
    }
    if (traits_.coupled) Recouple(row);
  });
}

// Makes the slopes of a coupled loss sum to 0, and its curvatures to 1.
void DualVariables::Recouple(Row row) {
  const int outputs = problem_.outputs();
  const auto truth = static_cast<int>(LossOf(row).target());
  Eigen::Map<Vector> own(problem_.Entry(duals_, row), outputs);
  own[truth] = -SumOfOthers(own.data(), outputs, truth);
  if (own[truth] < -1) own /= -own[truth];
  Eigen::Map<Vector> curvatures(problem_.Entry(curvatures_, row), outputs);
  if (const double sum = curvatures.sum(); sum > 0) curvatures /= sum;
}

// The only row of a category is fitted exactly, and steps bring its slope ever nearer to 0 but not
// to it. Where the loss rises on both sides, that is as near as any other slope is to its own aim.
double DualVariables::SizeOfSlope(Row row, int output) const {
  const Interval range = LossOf(row).SlopeRange(output);
  const double size = std::abs(problem_.Entry(duals_, row)[output]);
  if (range.low == 0 || range.high == 0) return size;
  return std::max(size, std::min(problem_.Entry(curvatures_, row)[output] * width_, range.high));
}

void DualVariables::AnswerMeasure(In /*in*/, Out sums) {
  const std::size_t outputs = problem_.outputs();
  const Rows rows = problem_.counted_rows();
  const int threads = problem_.sweep().ThreadsFor(std::ssize(rows));
  // Each sum is a double and the error of its additions, as in Ogita, Rump and Oishi, "Accurate sum
  // and dot product". The products are rounded, which is as if the data were.
  struct Sum {
    double high = 0;
    double low = 0;
    double size = 0;

    void Add(double term) {
      const double total = high + term;
      const double taken = total - high;
      low += (high - (total - taken)) + (term - taken);
      high = total;
    }
  };
  std::vector<std::vector<Sum>> workspaces(threads, std::vector<Sum>(sums.size() / 2));
  InParallel(threads, [&](int thread) {
    for (const Row row : Part(rows, thread, threads)) {
      for (std::size_t k = 0; k < outputs; ++k) {
        const double slope = problem_.weight(row) * problem_.Entry(duals_, row)[k];
        const double size = problem_.weight(row) * SizeOfSlope(row, static_cast<int>(k));
        if (size == 0) continue;
        const auto add = [&](std::size_t column, double value) {
          Sum& sum = workspaces[thread][column * outputs + k];
          sum.Add(slope * value);
          sum.size += size * std::abs(value);
        };
        ForEachEntry(problem_.matrix(), row, add);
        if (problem_.has_intercept()) add(problem_.matrix().columns, 1);
      }
    }
  });
  for (std::size_t j = 0; j < sums.size() / 2; ++j) {
    Sum all;
    for (const std::vector<Sum>& thread : workspaces) {
      all.Add(thread[j].high);
      all.low += thread[j].low;
      all.size += thread[j].size;
    }
    sums[2 * j] = all.high + all.low;
    sums[2 * j + 1] = all.size;
  }
}

Totals DualVariables::AnswerFollow(In move, Out /*sum*/) {
  // A slope whose optimum is at the end of its range would only ever come closer by this factor.
  constexpr double kAllButThere = 1e-9;
  const int outputs = problem_.outputs();
  return problem_.ForRows(
      problem_.counted_rows(), move, {}, [&](Row row, double* rates, Totals& tally) {
        double* const slopes = problem_.Entry(duals_, row);
        double* const curvatures = problem_.Entry(curvatures_, row);
        // Measured from the likeliest class, the mean rate keeps its digits.
        const double base =
            traits_.coupled ? rates[std::max_element(curvatures, curvatures + outputs) - curvatures]
                            : 0;
        double mean = 0;
        for (int k = 0; traits_.coupled && k < outputs; ++k)
          mean += curvatures[k] * (rates[k] - base);
        for (int k = 0; k < outputs; ++k) {
          if (curvatures[k] == 0) continue;
          const Interval range = LossOf(row).SlopeRange(k);
          const double change = curvatures[k] * (rates[k] - base - mean);
          const double end = change > 0 ? range.high : range.low;
          const bool arrives =
              change != 0 && std::abs(change) >= (1 - kAllButThere) * std::abs(end - slopes[k]);
          slopes[k] = arrives ? end : slopes[k] + change;
          // At the end where a coupled probability is 1, the others have all arrived at 0.
          if (!arrives || (traits_.coupled && change > 0)) continue;
          curvatures[k] = 0;
          ++tally[0];
        }
        if (traits_.coupled) Recouple(row);
      });
}

Totals DualVariables::AnswerExcess(const double& scale) {
  const int outputs = problem_.outputs();
  return problem_.ForRows(
      problem_.counted_rows(), {}, {}, [&](Row row, double* values, Totals& tally) {
        const double* const scores = problem_.Entry(scores_, row);
        const double value = LossOf(row).Evaluate(scores, values);
        double product = 0;
        double sizes = std::abs(value) + 2 * std::abs(values[0] * LossOf(row).shift());
        for (int k = 0; k < outputs; ++k) {
          // The loss's own slope weighs the rounding of a score, unless that may cross a kink.
          sizes += traits_.classifies && !traits_.smooth ? 1 : std::abs(values[k] * scores[k]);
          values[k] = scale * problem_.Entry(duals_, row)[k];
          product += values[k] * scores[k];
          sizes += std::abs(values[k] * scores[k]);
        }
        const double conjugate = LossOf(row).Conjugate(values);
        tally[0] += problem_.weight(row) * (value + conjugate - product);
        tally[1] += problem_.weight(row) * (sizes + std::abs(conjugate));
      });
}

}  // namespace unisum
