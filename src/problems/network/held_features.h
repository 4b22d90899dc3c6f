#pragma once

#include <vector>

#include "problems/network/network_problem.h"

namespace unisum {

// The inputs of a network of sparse rows whose weights one rank keeps: those that its rows use, all
// that have a centre, and a share of those that no row uses. It numbers them from 0, in their
// order.
//
// A `held` vector is a point of the network that has only these inputs.
class HeldFeatures {
 public:
  static constexpr Column kNotHeld = UINT32_MAX;

  HeldFeatures(Comm& comm, const NetworkProblem& network);  // Collective.

  Keys features() const { return features_; }  // By number.
  Column NumberOf(Column feature) const { return numbers_[feature]; }
  bool IsShared(Column number) const { return roles_[number] != Role::kOnlyHolder; }

  void Select(In whole, Out held) const;
  // Each coordinate is placed by one rank, so the ranks' vectors, if zeroed, add up to the whole.
  void PlaceOwned(In held, Out whole) const;

 private:
  enum class Role : std::uint8_t { kOnlyHolder, kFirstHolder, kLaterHolder };

  std::size_t units_;
  bool owns_later_layers_;
  std::vector<Column> features_;
  std::vector<Role> roles_;
  std::vector<Column> numbers_;
};

}  // namespace unisum
