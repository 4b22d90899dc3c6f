#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "cluster/exchange/exchange.h"
#include "data/shard.h"
#include "problems/linear/linear_problem.h"
#include "storage/model_record.h"
#include "support/communicator.h"
#include "training/least_squares/least_squares_path.h"
#include "unisum/tune.h"

namespace unisum {

// The folds of one data set, each with its latest fit. A fold is the whole problem with the weight
// 0 on the rows that it holds out, so no features are copied. Every call is collective.
class CrossValidation {
 public:
  // The shard is already rescaled. It and the options must outlive this. Only the first
  // `fitted_folds` are used; with one, there are no standard errors.
  CrossValidation(Comm& comm, const Shard& shard, ModelRecord model, const TuneOptions& options,
                  const Callbacks& callbacks, int fitted_folds);

  // Fits each fold, from its last fit, and measures it on the rows that it holds out.
  PathPoint At(double penalty);

  // Whether the first fold's last fit leaves residuals that some column plainly explains. It is for
  // narrow data.
  bool LeavesAColumnUnused();

  // The mean loss of a perfect fit.
  double LeastLoss() const;

  // The least l1 or group l1 at which every weight that it acts on is 0.
  double EmptyingPenalty();

  // What a penalty is to be compared with, in the data's own units.
  struct Scales {
    double natural_l2;  // As strong as a prior under which the features explain half the loss.
    // Above these a penalty may still be holding the faintest column at 0, so that a level loss
    // proves nothing. Infinite for wide data.
    double releasing_l2;
    double releasing_l1;
  };
  Scales FindScales() const;

 private:
  struct Fold {
    std::unique_ptr<Problem> problem;
    std::vector<Row> held_out;
    std::optional<Vector> point;  // This rank's slice.
    std::optional<Vector> earlier_point;
  };

  std::unique_ptr<Problem> WithWeights(std::vector<double> weights) const;
  LinearProblem& whole() const { return *whole_->linear(); }
  bool AsksForProofAlone() const;
  std::optional<PathPoint> FitTogether(double penalty);
  PathPoint FitEach(double penalty);
  void Extrapolate(Fold& fold, double penalty) const;
  Summary Fit(Problem& problem, double penalty, std::optional<Vector>& point);
  In Pulled(const Vector& point);
  double& tuned_penalty();
  double Steepness(const Regulariser& unit, const Vector& point);
  std::int64_t NonzeroWeights(const Vector& point) const;

  Comm& comm_;
  const Shard& shard_;
  ModelRecord model_;
  const TuneOptions& options_;
  Callbacks callbacks_;
  int threads_;
  KeyMap keys_;
  Exchange exchange_{comm_, keys_};
  std::unique_ptr<Problem> whole_;
  std::vector<Fold> folds_;
  std::unique_ptr<LeastSquaresPath> least_squares_;  // For as long as it serves.
  std::vector<double> penalties_;                    // So far.
};

inline constexpr int kNoFold = -1;

// Collective: the fold of each of this rank's rows, whatever the number of ranks. `strata` has each
// row's class number, from 0 to `stratum_count` - 1, or else -1. Such a row gets kNoFold, as does
// the only row of a class, which no fit could do without. Throws InputError if a fold would be
// empty.
std::vector<int> DealFolds(Comm& comm, const Shard& shard, In strata, int stratum_count, int folds,
                           std::uint64_t seed);

}  // namespace unisum
