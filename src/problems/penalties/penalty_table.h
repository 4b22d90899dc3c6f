#pragma once

#include <functional>
#include <vector>

#include "problems/penalties/constraint.h"
#include "problems/penalties/feature_penalties.h"
#include "problems/penalties/group_norm.h"

namespace unisum {

// The penalties of FeaturePenalties, laid out for the weights of one server. Each group lies on one
// server, and every sum here is that server's part.
class PenaltyTable {
 public:
  // `plain` is the penalty of a weight that was not named. `features` has each key's, by place. The
  // bounds must be in the solver's units.
  PenaltyTable(const WeightPenalty& plain, const FeaturePenalties& penalties, In features,
               int outputs);
  PenaltyTable(const PenaltyTable&) = delete;  // The groups point into it.

  Eigen::Index size() const { return std::ssize(kind_of_); }
  const WeightPenalty& operator[](Eigen::Index j) const { return kinds_[kind_of_[j]].penalty; }
  double factor(Eigen::Index j) const { return kinds_[kind_of_[j]].factor; }
  // They leave out the weights whose factor is 0.
  std::span<const Group> groups() const { return groups_; }
  bool InAGroup(Eigen::Index j) const { return grouped_ && factor(j) > 0; }

  double Value(ConstSlice point) const;
  // Of the part that is not smooth, from `point` to `point + move`.
  double ChangeOfKinks(ConstSlice point, ConstSlice move) const;
  void AddKinkSlopes(ConstSlice point, Slice gradient) const;  // The shortest subgradient.

  // As Constraint::Minimise, with the penalties. Returns the least value.
  double Minimise(Out m, Curvatures q) const;

  // By coordinate, how far the gradient is past the kink at 0: the least multiple of the kinks that
  // would hold the weight, or its group, there. Only some ways out of 0 count.
  enum class Ways : std::uint8_t {
    kOpen,     // Those that the bounds allow.
    kEndless,  // Those with neither a bound nor any curvature.
  };
  void Steepness(ConstSlice gradient, Ways ways, Slice result) const;

 private:
  struct Kind {
    WeightPenalty penalty;
    double factor;
  };

  void FormGroups(const FeaturePenalties& penalties, In features, int outputs);
  auto Factors() const { return std::bind_front(&PenaltyTable::factor, this); }

  std::vector<Kind> kinds_;
  std::vector<std::uint32_t> kind_of_;
  bool grouped_;
  std::vector<Eigen::Index> members_;  // Group by group.
  std::vector<Group> groups_;
};

}  // namespace unisum
