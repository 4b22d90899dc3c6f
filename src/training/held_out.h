#pragma once

#include <memory>

#include "data/shard.h"
#include "problems/problem.h"
#include "storage/model_record.h"
#include "support/team.h"

namespace unisum {

// A model's loss on rows that it is not trained on. As in Evaluate, a row whose label is none of
// the model's classes is left out.
class HeldOut {
 public:
  // Collective. Throws InputError if the rows were not read like the model's.
  HeldOut(Team& team, Shard shard, const ModelRecord& model, int threads);
  HeldOut(const HeldOut&) = delete;
  HeldOut& operator=(const HeldOut&) = delete;

  Problem& problem() { return *problem_; }

 private:
  Shard shard_;  // With the model's classes; the matrix is shared.
  std::unique_ptr<Problem> problem_;
};

}  // namespace unisum
