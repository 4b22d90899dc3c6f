#pragma once

#include "methods/method.h"

namespace unisum {

// The mean loss f around one point. The workers keep each row's scores there, so that a search
// along a line reads the matrix only once.
//
// A loss with kinks is replaced by max over s of <s, z> - loss*(s) - (smoothing / 2) |s - c|^2,
// around a slope c kept for each row. Minimising that and moving c to s, over and over, is the
// method of multipliers, which reaches the true optimum without the smoothing going to 0.
class ScoreCache {
 public:
  explicit ScoreCache(const Context& context);

  struct Means {
    double smoothed;  // What the gradient belongs to; the same as `loss` if there are no kinks.
    double loss;
    double mismatch;  // The part of the duality gap that is due to the smoothing.
  };
  Means MoveTo(const Vector& point, Vector& gradient);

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

  // At the point, as Hessian::RowCurvature.
  void Curvature(Row row, double damping, double* curvature) const;
  const Buffer& slopes() const { return slopes_; }

  void Serialize(State& state) {
    if (kinked_) state("smoothing", smoothing_)("centres", centre_table_);
  }

 private:
  const double* Slopes(Row row) const { return problem_.Entry(slopes_, row); }
  double Evaluate(Row row, const double* scores, double* slopes) const;
  Totals AnswerMove(const double& smoothing, In point, Out sum);
  void AnswerRecentre();
  Totals AnswerAim(In direction, Out /*out*/);
  Totals AnswerAlong(const double& t);

  const Context& context_;
  LinearProblem& problem_;
  double per_row_;
  bool kinked_;
  double smoothing_ = 1;
  Buffer scores_;
  Buffer slopes_;
  Buffer centres_;
  Buffer rates_;  // Of the scores, along the direction.
  Certifier::DualId dual_;
  RowTable centre_table_{context_.coordinator, problem_, problem_.outputs(), centres_};
  Pass<double> move_{context_, AnswerBy(this, &ScoreCache::AnswerMove)};
  Query<> recentre_{context_.coordinator, this, &ScoreCache::AnswerRecentre};
  Pass<> aim_{context_, AnswerBy(this, &ScoreCache::AnswerAim)};
  Query<double> along_{context_.coordinator, this, &ScoreCache::AnswerAlong};
};

}  // namespace unisum
