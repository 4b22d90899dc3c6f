#pragma once

#include <optional>

#include "cluster/deadline.h"
#include "cluster/row_table.h"
#include "methods/calibration.h"
#include "methods/state.h"
#include "oracle/certifier.h"
#include "oracle/oracle.h"
#include "problems/linear/centring.h"
#include "problems/linear/linear_problem.h"
#include "problems/penalties/regulariser.h"
#include "unisum/options.h"

namespace unisum {

// What a method is built from. All of it outlives the method.
struct Context {
  Coordinator& coordinator;
  Exchange& exchange;
  Problem& problem;
  Oracle& oracle;
  Certifier& certifier;
  const Space& space;
  const Regulariser& regulariser;
  const Centring& centring;
  Deadline& deadline;
  const TrainOptions& options;
  Calibration calibration;
  std::string resumed_exchange;  // That of the checkpoint, if there is one.

  const ProblemDefaults& defaults() const { return problem.traits().defaults; }
  LinearProblem& linear() const { return *problem.linear(); }  // If it has a dual.
};

// What a method knows of its result without another pass over the rows.
struct ProgressEstimate {
  std::optional<double> objective;
  double relative_gap = 0;  // An estimate, which tells the driver when a proof is worth its cost.
  bool exhausted = false;   // Rounding leaves no more progress to make.
  bool projects = false;    // Even under a penalty, the proof should be a DualProjection's.
};

// A method is constructed on every rank, where it may define queries for the workers to answer.
// Everything else is called on the servers alone, each with its slice of every vector.
class Method {
 public:
  virtual ~Method() = default;

  // For a method that takes a --step: the first one that it would choose from this point.
  virtual std::optional<double> DefaultStep(const Vector& /*point*/) { return std::nullopt; }

  virtual void Start(const Vector& point) = 0;
  virtual void Step() = 0;
  // The point to return if the run ended now. Asking for it never changes the later steps.
  virtual const Vector& Result() = 0;
  // Names all that the later steps depend on. Loading follows Start.
  virtual void Serialize(State& state) = 0;
  // False for a state that another solver saved. The run then goes on from the checkpoint's model.
  virtual bool Recognises(State& /*state*/) { return true; }

  // Without an estimate, the driver checks the result once an epoch.
  virtual std::optional<ProgressEstimate> progress_estimate() const { return std::nullopt; }
  virtual Certifier::DualId dual() const { return Certifier::kOwnSlopes; }
  virtual const char* exchange() const { return "sync"; }
  // Of `auto`: the solvers that it has used, in order. Known on every rank that has taken steps.
  virtual std::vector<std::string> route() const { return {}; }
};

}  // namespace unisum
