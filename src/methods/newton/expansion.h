#pragma once

#include "methods/method.h"

namespace unisum {

// The mean loss f around one point. The workers keep each row's scores there, so that a search
// along a line reads the matrix only once.
class Expansion {
 public:
  explicit Expansion(const Context& context);

  // Moves to `point`, and returns f there.
  double MoveTo(const Vector& point, Vector& gradient);

  void Aim(const Vector& direction);
  // f(point + t direction), and its derivative in t.
  struct OnLine {
    double value;
    double slope;
  };
  OnLine Along(double t);

  // On a worker: a row's second derivatives at the point, as Loss::Curvature gives them.
  void Curvature(Row row, double* curvature) const;

 private:
  Totals AnswerMove(const NoRequest& /*request*/, In point, Out sum);
  Totals AnswerAim(const NoRequest& /*request*/, In direction, Out /*out*/);
  Totals AnswerAlong(const double& t, In /*in*/, Out /*out*/);

  Coordinator& coordinator_;
  LinearProblem& problem_;
  Oracle& oracle_;
  double per_row_;
  Buffer scores_;
  Buffer rates_;  // Of the scores, along the direction.
  Query<> move_{coordinator_, this, &Expansion::AnswerMove};
  Query<> aim_{coordinator_, this, &Expansion::AnswerAim};
  Query<double> along_{coordinator_, this, &Expansion::AnswerAlong};
};

}  // namespace unisum
