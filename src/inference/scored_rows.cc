#include "inference/scored_rows.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "data/shard.h"
#include "formulation/row_checks.h"
#include "problems/linear/sweep.h"
#include "problems/network/network.h"
#include "storage/model_record.h"
#include "support/agreement.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// log(1 / (1 + exp(-z))), with no overflow.
double LogSigmoid(double z) { return std::min(z, 0.0) - std::log1p(std::exp(-std::abs(z))); }

// Shifts `logs` so that their exponentials add up to 1.
void Normalise(Out logs) {
  const double largest = std::ranges::max(logs);
  double sum = 0;
  for (const double value : logs) sum += std::exp(value - largest);
  const double log_sum = std::log(sum);
  for (double& value : logs) value = (value - largest) - log_sum;
}

std::vector<double> ScoresOfFeatures(Comm& comm, const ModelRecord& record, const MatrixView& rows,
                                     int threads) {
  std::vector<double> scores;
  if (!record.hidden.empty()) {
    Together(comm, [&] {
      record.RequireDenseCopy(sizeof(double));
      Network network(rows, record.layers(), ActivationNamed(record.activation), threads);
      scores = network.Scores(AllRows(rows.rows), record.Point());
    });
    return scores;
  }

  std::optional<CompactMatrix> matrix;
  Together(comm, [&] { matrix.emplace(rows, threads); });
  std::vector<double> point = record.WeightsAt(comm, matrix->KeysOfColumns());
  Together(comm, [&] {
    point.insert(point.end(), record.rest.begin(), record.rest.end());
    scores = ScoreRows(matrix->view(), point, record.outputs, threads);
  });
  return scores;
}

}  // namespace

ScoredRows::ScoredRows(const Model& model, const Dataset& data, int threads)
    : ScoredRows(data.cluster().team(), model.record(), data.shard(), threads) {}

ScoredRows::ScoredRows(Comm& comm, const ModelRecord& record, const Shard& shard, int threads) {
  if (shard.matrix.columns != record.schema.features) {
    throw InputError(fmt::format("{}: has {} features, but the model has {}", shard.source,
                                 shard.matrix.columns, record.schema.features));
  }
  CheckShifts(shard, record);
  threads = comm.Threads(threads);
  loss_ = MakeLoss(record.has_loss() ? record.loss : "squared",
                   static_cast<int>(record.classes.size()));
  scores_ = ScoresOfFeatures(comm, record, shard.matrix, threads);
  if (!shard.shifted()) return;
  unshifted_ = scores_;
  for (std::int64_t place = 0; place < std::ssize(scores_); ++place)
    scores_[place] += shard.Shift(place);
}

void ScoredRows::LogProbabilities(std::int64_t place, Out logs) const {
  const double* z = Scores(place);
  if (loss_->outputs() == 1) {
    logs[0] = LogSigmoid(-z[0]);
    logs[1] = LogSigmoid(z[0]);
    return;
  }
  // p is in proportion to exp(z) for softmax, and to sigmoid(z) for one against the rest.
  for (int k = 0; k < loss_->outputs(); ++k) {
    logs[k] = loss_->traits().coupled ? z[k] : LogSigmoid(z[k]);
  }
  Normalise(logs);
}

}  // namespace unisum
