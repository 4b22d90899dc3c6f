#include "problems/penalties/penalty_table.h"

#include <algorithm>

namespace unisum {

PenaltyTable::PenaltyTable(const WeightPenalty& plain, const FeaturePenalties& penalties,
                           In features, int outputs)
    : kinds_{{plain, 1}}, grouped_(penalties.group_l1 > 0) {
  for (const double feature : features) {
    const FeaturePenalties::Own* const own = penalties.Find(std::llround(feature));
    kind_of_.insert(kind_of_.end(), outputs, own != nullptr ? kinds_.size() : 0);
    if (own == nullptr) continue;
    kinds_.push_back({{.kink = own->factor * plain.kink,
                       .curvature = own->factor * plain.curvature,
                       .bounds = own->bounds.Within(plain.bounds)},
                      own->factor});
  }
  if (grouped_) FormGroups(penalties, features, outputs);
}

void PenaltyTable::FormGroups(const FeaturePenalties& penalties, In features, int outputs) {
  const auto group_of = [&](Eigen::Index j) {
    return penalties.GroupOf(std::llround(features[j / outputs]));
  };
  for (Eigen::Index j = 0; j < size(); ++j) {
    if (InAGroup(j)) members_.push_back(j);
  }
  std::ranges::stable_sort(members_, {}, group_of);
  const std::vector<double> sizes = penalties.GroupSizes();
  for (auto first = members_.begin(); first != members_.end();) {
    const std::int64_t group = group_of(*first);
    const auto end = std::ranges::upper_bound(first, members_.end(), group, {}, group_of);
    groups_.push_back(
        {penalties.group_l1 * (sizes.empty() ? 1 : std::sqrt(sizes[group])), {first, end}});
    first = end;
  }
}

double PenaltyTable::Value(ConstSlice point) const {
  double sum = 0;
  for (Eigen::Index j = 0; j < size(); ++j)
    sum += std::abs(point[j]) * ((*this)[j].kink + (*this)[j].curvature * std::abs(point[j]) / 2);
  for (const Group& group : groups_) sum += group.strength * group.Norm(Factors(), point);
  return sum;
}

double PenaltyTable::ChangeOfKinks(ConstSlice point, ConstSlice move) const {
  double sum = 0;
  for (Eigen::Index j = 0; j < size(); ++j)
    sum += (*this)[j].kink * (std::abs(point[j] + move[j]) - std::abs(point[j]));
  for (const Group& group : groups_) sum += group.Change(Factors(), point, move);
  return sum;
}

void PenaltyTable::AddKinkSlopes(ConstSlice point, Slice gradient) const {
  for (Eigen::Index j = 0; j < size(); ++j)
    gradient[j] += point[j] != 0 ? std::copysign((*this)[j].kink, point[j]) : 0;
  for (const Group& group : groups_) {
    const double norm = group.Norm(Factors(), point);
    if (norm == 0) continue;
    for (const Eigen::Index j : group.coordinates)
      gradient[j] += group.strength * factor(j) * factor(j) * point[j] / norm;
  }
}

double PenaltyTable::Minimise(Out m, Curvatures q) const {
  const auto member_of = [&](Eigen::Index j) {
    const WeightPenalty& penalty = (*this)[j];
    return GroupMember{Shrink(m[j], penalty.kink), q[j] + penalty.curvature, factor(j),
                       penalty.bounds};
  };
  // A group's norm is the sum of ridge (f u)^2. Inside its bounds that cancels a weight's pull.
  double least = 0;
  const auto settle = [&](Eigen::Index j, double ridge) {
    const GroupMember member = member_of(j);
    const double u = member.At(ridge);
    if (u != member.Unbounded(ridge) && u != 0) {
      const double stiffness = member.curvature / 2 + ridge * member.factor * member.factor;
      least += u * (stiffness * u - m[j]) + (*this)[j].kink * std::abs(u);
    } else if (member.curvature > 0) {
      least -= member.curvature * u * u / 2;
    }
    m[j] = u;
  };
  for (Eigen::Index j = 0; j < size(); ++j) {
    if (!InAGroup(j)) settle(j, 0);
  }
  for (const Group& group : groups_) {
    const double ridge = RidgeOfGroup(group, member_of);
    for (const Eigen::Index j : group.coordinates) settle(j, ridge);
  }
  return least;
}

void PenaltyTable::Steepness(ConstSlice gradient, Ways ways, Slice result) const {
  for (Eigen::Index j = 0; j < size(); ++j) {
    const WeightPenalty& penalty = (*this)[j];
    const double room = gradient[j] > 0 ? -penalty.bounds.low : penalty.bounds.high;
    const bool counts =
        ways == Ways::kOpen ? room > 0 : room == kInfinity && penalty.curvature == 0;
    result[j] = counts ? std::abs(gradient[j]) : 0;
    if (result[j] > 0 && !InAGroup(j)) result[j] /= penalty.kink;
  }
  for (const Group& group : groups_) {
    // What is left of the slopes beyond each weight's own kink, less the group's.
    const auto slack = [&](double multiple) {
      double squares = 0;
      for (const Eigen::Index j : group.coordinates)
        squares += std::pow(Shrink(result[j], multiple * (*this)[j].kink) / factor(j), 2);
      return multiple * group.strength - std::sqrt(squares);
    };
    const double length = -slack(0);
    const double multiple =
        length > 0 ? FindRoot(slack, -length, length / group.strength, 4 * kUlp * length) : length;
    for (const Eigen::Index j : group.coordinates) result[j] = multiple;
  }
}

}  // namespace unisum
