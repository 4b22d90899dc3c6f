#pragma once

#include "methods/newton/working_set.h"

namespace unisum {

// The mean loss f around one point of a working set. The workers keep each row's scores there, so
// that a search along a line reads the matrix only once.
//
// A loss with kinks is replaced by max over s of <s, z> - loss*(s) - (smoothing / 2) |s - c|^2,
// around a slope c kept for each row. Minimising that and moving c to s, over and over, is the
// method of multipliers, which reaches the true optimum without the smoothing going to 0.
class ScoreCache {
 public:
  ScoreCache(const Context& context, WorkingSet& set);

  struct Means {
    double smoothed;  // What the gradient belongs to; the same as `loss` if there are no kinks.
    double loss;
    double mismatch;  // The part of the duality gap that is due to the smoothing.
  };
  Means MoveTo(const Vector& point, Vector& gradient);

  // Of the passes that follow.
  void SetPrecision(Precision precision) { precision_ = precision; }

  double smoothing() const { return smoothing_; }
  // Centres the smoothing on the present slopes. A MoveTo must follow.
  void Recentre(double smoothing);
  Certifier::DualId dual() const { return dual_; }

  void Aim(const Vector& direction);
  // f(point + t direction), and its derivative in t.
  struct OnLine {
    double value;
    double slope;
  };
  OnLine Along(double t);

  // The mean over one of so many interleaved batches of the gradient at `point`, less that at the
  // cached point. The loss must be smooth.
  struct Batch {
    std::int64_t number;
    std::int64_t count;
  };
  void GradientChange(Batch batch, const Vector& point, Vector& change);

  // At the point, as Hessian::BlockCurvature.
  void Curvature(Rows block, double damping, double* curvatures) const;

  void Serialize(State& state) {
    if (kinked_) state("smoothing", smoothing_)("centres", centre_table_);
  }

 private:
  struct Request {
    Precision precision;
    double smoothing = 0;
    Batch batch{};
  };

  void AddSecants(Row row, double damping, double* curvature) const;
  double Evaluate(Row row, const double* scores, double* slopes) const;
  Totals AnswerMove(const Request& request, In point, Out sum);
  Totals AnswerChange(const Request& request, In point, Out sum);
  void AnswerRecentre();
  Totals AnswerAim(In direction, Out /*out*/);
  Totals AnswerAlong(const double& t);

  const Context& context_;
  LinearProblem& problem_;
  WorkingSet& set_;
  double per_row_;
  bool kinked_;
  double smoothing_ = 1;
  Precision precision_ = Precision::kDouble;
  Pages<double> scores_;
  Buffer slopes_;  // Of a loss with kinks, like the centres.
  Buffer centres_;
  Pages<double> rates_;  // Of the scores, along the direction.
  std::vector<Row> batch_;
  Certifier::DualId dual_;
  RowTable centre_table_{context_.coordinator, problem_, problem_.outputs(), centres_};
  Pass<Request> move_{context_, AnswerBy(this, &ScoreCache::AnswerMove), {.plan = &set_.plan()}};
  Pass<Request> change_{context_, AnswerBy(this, &ScoreCache::AnswerChange)};
  Query<> recentre_{context_.coordinator, this, &ScoreCache::AnswerRecentre};
  Pass<> aim_{context_, AnswerBy(this, &ScoreCache::AnswerAim)};
  Query<double> along_{context_.coordinator, this, &ScoreCache::AnswerAlong};
};

}  // namespace unisum
