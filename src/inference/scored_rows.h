#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "problems/losses/loss.h"
#include "support/communicator.h"
#include "support/vector.h"
#include "unisum/dataset.h"
#include "unisum/model.h"

namespace unisum {

// A model's scores on this rank's rows, and what they mean. Rows are named by place in the shard.
class ScoredRows {
 public:
  // Collective. Throws InputError if the data were not read for this model.
  ScoredRows(const Model& model, const Dataset& data, int threads);
  ScoredRows(Comm& comm, const ModelRecord& record, const Shard& shard, int threads);

  const Loss& loss() const { return *loss_; }
  const double* Scores(std::int64_t place) const { return &scores_[place * loss_->outputs()]; }
  double Prediction(std::int64_t place) const { return loss_->Predict(Scores(place)); }
  // A lone score, without the row's shift.
  double Unshifted(std::int64_t place) const {
    return (unshifted_.empty() ? scores_ : unshifted_)[place];
  }

  // For a probabilistic loss: one for each class. Logarithms do not underflow.
  void LogProbabilities(std::int64_t place, Out logs) const;

 private:
  std::unique_ptr<Loss> loss_;
  std::vector<double> scores_;
  std::vector<double> unshifted_;  // Empty if they are the same.
};

struct WeightedScore {
  double score = 0;
  double weight = 0;
};

// Collective: the chance that a positive row outscores a negative one, with a tie as half, which is
// the area under the ROC curve. Empty unless there are rows of both kinds.
std::optional<double> AreaUnderCurve(Comm& comm, std::vector<WeightedScore> positives,
                                     std::vector<WeightedScore> negatives);

}  // namespace unisum
