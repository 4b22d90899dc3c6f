#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "problems/losses/loss.h"
#include "support/vector.h"
#include "unisum/dataset.h"
#include "unisum/model.h"

namespace unisum {

// A model's scores on this rank's rows, and what they mean. Rows are named by place in the shard.
class ScoredRows {
 public:
  // Collective. Throws InputError if the data were not read for this model.
  ScoredRows(const Model& model, const Dataset& data, int threads);

  const Loss& loss() const { return *loss_; }
  const double* Scores(std::int64_t place) const { return &scores_[place * loss_->outputs()]; }
  double Prediction(std::int64_t place) const { return loss_->Predict(Scores(place)); }

  // For a probabilistic loss: one for each class. Logarithms do not underflow.
  void LogProbabilities(std::int64_t place, Out logs) const;

 private:
  std::unique_ptr<Loss> loss_;
  std::vector<double> scores_;
};

}  // namespace unisum
