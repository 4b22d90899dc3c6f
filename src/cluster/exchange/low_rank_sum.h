#pragma once

#include <vector>

#include "cluster/exchange/narrow_sum.h"
#include "problems/problem.h"

namespace unisum {

// Vogels, Karimireddy and Jaggi, "PowerSGD: practical low-rank gradient compression for distributed
// optimization". The sum of the ranks' matrices M_i is approximated by one step of subspace
// iteration, which starts where the last call's ended:
//
//     P = an orthonormal basis of sum(M_i Q);   Q = sum(M_i' P);   sum(M_i) is about P Q'
//
// Only the thin factors travel, in single precision. The result depends on the M_i through their
// sum alone, and so not on how the rows are shared out.
class LowRankSum {
 public:
  // The vectors have `size` numbers. Those outside the matrices are sent as they are, and so is a
  // matrix that is too small to gain.
  LowRankSum(Coordinator& coordinator, const std::vector<MatrixPlace>& matrices, std::int64_t size,
             int rank, std::uint64_t seed);

  // Collective. Takes what it sends out of `unsent`, so the rest goes with a later call.
  void operator()(Vector& unsent, Vector& sum);

  std::int64_t bytes() const { return (lefts_.size() + rights_.size()) * sizeof(float); }
  // The Q of all matrices: the state, which is the same on every rank.
  Vector& directions() { return directions_; }

 private:
  struct Factored {
    MatrixPlace place;
    std::int64_t first_left;
    std::int64_t first_right;
  };
  using Factor = Eigen::Map<Eigen::MatrixXd>;

  Factor Left(const Factored& matrix);
  Factor Right(const Factored& matrix, Vector& of_all) const;
  void ForEachPlainRange(const auto& visit);

  int rank_;
  std::vector<Factored> factored_;
  std::vector<Range> plain_;
  Vector lefts_;   // Each P.
  Vector rights_;  // Each Q, and then the plain numbers.
  Vector directions_;
  NarrowSum<float> add_up_;
};

}  // namespace unisum
