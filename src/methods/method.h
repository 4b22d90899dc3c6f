#pragma once

#include <optional>

#include "cluster/certifier.h"
#include "cluster/oracle.h"
#include "cluster/row_table.h"
#include "methods/state.h"
#include "problems/linear_problem.h"
#include "problems/regulariser.h"
#include "unisum/options.h"

namespace unisum {

// What a method is built from. All of it outlives the method.
struct Context {
  Coordinator& coordinator;
  Problem& problem;
  Oracle& oracle;
  Certifier& certifier;
  const Space& space;
  const Regulariser& regulariser;
  const TrainOptions& options;

  Family family() const { return problem.outline().family; }
  LinearProblem& linear() const { return dynamic_cast<LinearProblem&>(problem); }
};

// What a method knows of its result without another pass over the rows.
struct Outlook {
  std::optional<double> objective;
  double relative_gap = 0;  // An estimate, which tells the driver when a proof is worth its cost.
  bool exhausted = false;   // Rounding leaves no more progress to make.
};

// A method is constructed on every rank, where it may define queries for the workers to answer.
// Everything else is called on the coordinator alone.
class Method {
 public:
  virtual ~Method() = default;

  virtual void Start(const Vector& point) = 0;
  virtual void Step() = 0;
  // The point to return if the run ended now. Asking for it never changes the later steps.
  virtual const Vector& Result() = 0;
  // Names all that the later steps depend on. Loading follows Start.
  virtual void Serialize(State& state) = 0;

  // Without an outlook, the driver checks the result once an epoch.
  virtual std::optional<Outlook> outlook() const { return std::nullopt; }
  virtual Certifier::DualId dual() const { return Certifier::kOwnSlopes; }
  virtual const char* exchange() const { return "sync"; }
};

}  // namespace unisum
