#pragma once

#include "methods/adam/adam_iterate.h"
#include "methods/adam/replica_state.h"
#include "methods/common/average.h"

namespace unisum {

// Every rank has the whole point and takes Adam's steps itself, so no step pulls the point. A lone
// server leads them, and between its calls all ranks have the same point.
class ReplicatedIterate : public AdamIterate {
 public:
  void Step() final;
  const Vector& Result() final { return schedule_->averages() ? average_.mean() : point_; }
  std::optional<ProgressEstimate> progress_estimate() const final { return estimate_; }

 protected:
  // Some steps in a row, and the number of the first one's batch.
  struct Steps {
    std::int64_t first;
    std::int64_t first_batch;
    In lengths;
  };
  // Of the rows that this rank has visited.
  struct Visited {
    double loss = 0;
    std::int64_t rows = 0;
  };

  // An iteration takes `stride` of Adam's steps.
  ReplicatedIterate(const Context& context, std::unique_ptr<AdamSchedule> schedule, int stride,
                    ReplicaState::Kind moments);

  // The part of every rank.
  virtual void StartReplica() = 0;
  virtual Visited Take(const Steps& steps) = 0;
  virtual std::int64_t BytesPerIteration() const = 0;

  const Space& space() const { return adam_.regulariser().space(); }

  AdamSteps adam_;
  Vector point_;
  Vector gradient_;
  BatchSampler sampler_;
  ReplicaState state_;

 private:
  struct Request {
    std::int64_t first_step;
    std::int64_t first_batch;
  };

  void StartAt(const Vector& point) final;
  void SerializeVectors(State& state) final;
  void AnswerStart();
  Totals AnswerStep(const Request& request, In lengths, Out /*out*/);
  bool CheckIsDue() const;

  Vector lengths_;
  Average average_;
  Visited since_report_;  // Over all ranks.
  ProgressEstimate estimate_;
  Query<> start_{context_.coordinator, this, &ReplicatedIterate::AnswerStart};
  Query<Request> step_{context_.coordinator, this, &ReplicatedIterate::AnswerStep};
};

}  // namespace unisum
