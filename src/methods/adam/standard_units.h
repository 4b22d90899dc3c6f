#pragma once

#include "problems/network/network_problem.h"
#include "problems/space.h"

namespace unisum {

// A network's coordinates as they would be if its features and scores were standardised, with each
// layer in proportion to its first weights. With centred features, the first layer's biases would
// be c = b + W' centres. Steps on W and c leave the penalties and the constraint as they are.
class StandardUnits {
 public:
  // The space's weights begin with the network's weight `first_owned`.
  StandardUnits(const NetworkProblem& network, const Space& space, std::int64_t first_owned);

  // Of each coordinate: 1 / sqrt(a row's non-zero inputs), in the data's own units.
  Vector Units() const;
  double scale_of_scores() const { return network_.standards().scores.scale; }

  // From a gradient in W and b to that in W and c.
  void CentreGradient(Vector& gradient);
  // From b to c in a point or a move if the sign is 1, and back if it is -1.
  void ShiftBiases(double sign, Vector& point);

 private:
  void ForEachCentre(const auto& visit) const;
  const Layer& first() const { return network_.layers().front(); }

  const NetworkProblem& network_;
  Space space_;
  std::int64_t first_owned_;
  std::vector<Column> centred_;
  Vector biases_;
};

}  // namespace unisum
