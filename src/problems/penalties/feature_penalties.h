#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "support/interval.h"

namespace unisum {

// How the penalties of a linear model differ from feature to feature. With the factor f_j of each
// weight, they are
//
//     sum of f_j (l2 w_j^2 / 2 + l1 |w_j|) + group_l1 * sum over groups of sqrt(size) |f w|,
//
// where a group's size counts its features, and its norm takes their weights for all outputs.
struct FeaturePenalties {
  struct Own {
    std::int64_t feature = 0;
    double factor = 1;
    Interval bounds;  // On each of its weights, in the data's own units.

    void serialize(auto& archive, unsigned /*version*/) {
      archive& feature& factor& bounds.low& bounds.high;
    }
  };

  std::vector<Own> own;  // Of the features that were named, in their order.
  double group_l1 = 0;
  // Each feature's, numbered from 0 as they first appear. If empty, each is a group by itself.
  std::vector<std::int64_t> groups;

  bool empty() const { return own.empty() && group_l1 == 0; }

  // Null if it was not named.
  const Own* Find(std::int64_t feature) const {
    const auto found = std::ranges::lower_bound(own, feature, {}, &Own::feature);
    return found != own.end() && found->feature == feature ? &*found : nullptr;
  }
  Own Of(std::int64_t feature) const {
    const Own* const found = Find(feature);
    return found != nullptr ? *found : Own{feature};
  }
  // Whether the bounds of every named feature allow a weight of 0.
  bool hold_zero() const {
    return std::ranges::all_of(own, [](const Own& one) { return one.bounds.Nearest(0) == 0; });
  }
  // By number; empty if each feature is a group.
  std::vector<double> GroupSizes() const {
    std::vector<double> sizes(groups.empty() ? 0 : std::ranges::max(groups) + 1);
    for (const std::int64_t group : groups) ++sizes[group];
    return sizes;
  }
  std::int64_t GroupOf(std::int64_t feature) const {
    return groups.empty() ? feature : groups[feature];
  }

  void serialize(auto& archive, unsigned /*version*/) { archive& own& group_l1& groups; }
};

}  // namespace unisum
