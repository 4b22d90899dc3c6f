#include "problems/network/held_features.h"

#include <algorithm>

namespace unisum {

HeldFeatures::HeldFeatures(Comm& comm, const NetworkProblem& network)
    : units_(network.layers().front().outputs),
      owns_later_layers_(comm.is_coordinator()),
      numbers_(network.matrix().columns, kNotHeld) {
  const MatrixView& matrix = network.matrix();
  Vector needs = Vector::Zero(matrix.columns);
  for (const Column feature : Keys(matrix.indices, matrix.stored_values())) needs[feature] = 1;
  for (const Column feature : network.standards().Centred()) needs[feature] = 1;

  // The largest precedence is that of the first holder.
  const int precedence = comm.size() - comm.rank();
  Vector holders = needs;
  Vector first = precedence * needs;
  comm.AllSum(Span(holders));
  comm.ReduceAmong(comm.size(), Span(first), Reduction::kMax);

  for (Column feature = 0; feature < matrix.columns; ++feature) {
    const bool adopts = holders[feature] == 0 && std::int64_t{feature} % comm.size() == comm.rank();
    if (needs[feature] == 0 && !adopts) continue;
    numbers_[feature] = features_.size();
    features_.push_back(feature);
    const Role if_shared = first[feature] == precedence ? Role::kFirstHolder : Role::kLaterHolder;
    roles_.push_back(holders[feature] > 1 ? if_shared : Role::kOnlyHolder);
  }
}

void HeldFeatures::Select(In whole, Out held) const {
  for (std::size_t number = 0; number < features_.size(); ++number)
    std::copy_n(&whole[features_[number] * units_], units_, &held[number * units_]);
  std::ranges::copy(whole.subspan(numbers_.size() * units_), &held[features_.size() * units_]);
}

void HeldFeatures::PlaceOwned(In held, Out whole) const {
  for (std::size_t number = 0; number < features_.size(); ++number) {
    if (roles_[number] != Role::kLaterHolder)
      std::copy_n(&held[number * units_], units_, &whole[features_[number] * units_]);
  }
  if (owns_later_layers_)
    std::ranges::copy(held.subspan(features_.size() * units_), &whole[numbers_.size() * units_]);
}

}  // namespace unisum
