#include "storage/penalty_file.h"

#include "data/formats/hdf5/schema_file.h"

namespace unisum {
namespace {

using OwnPenalty = FeaturePenalties::Own;

template <class T>
std::vector<T> ReadList(const hdf5::Group& group, const std::string& name, std::int64_t size) {
  const hdf5::Array array = group.OpenArray(name);
  Require(array.shape() == hdf5::Shape{size}, group, name + " has the wrong shape");
  return array.Read<T>();
}

std::vector<OwnPenalty> ReadOwnPenalties(const hdf5::Group& group, std::int64_t features) {
  const std::int64_t size = std::min(group.OpenArray("features").size(), features);
  const auto numbers = ReadList<std::int64_t>(group, "features", size);
  const auto factors = ReadList<double>(group, "factors", size);
  const auto lows = ReadList<double>(group, "lower_bounds", size);
  const auto highs = ReadList<double>(group, "upper_bounds", size);
  std::vector<OwnPenalty> own;
  for (std::int64_t i = 0; i < size; ++i) {
    Require(numbers[i] > (i > 0 ? numbers[i - 1] : -1) && numbers[i] < features, group,
            "features is out of order or out of range");
    Require(factors[i] >= 0 && factors[i] < kInfinity, group, "a factor is negative or not finite");
    Require(lows[i] <= highs[i], group, "two bounds are crossed");
    own.push_back({numbers[i], factors[i], {lows[i], highs[i]}});
  }
  return own;
}

}  // namespace

void WriteFeaturePenalties(const FeaturePenalties& penalties, const hdf5::Group& root) {
  if (penalties.empty()) return;
  const hdf5::Group group = root.CreateGroup("/penalties");
  group.SetReal("group_l1", penalties.group_l1);
  if (!penalties.groups.empty()) group.Write("groups", penalties.groups);
  if (penalties.own.empty()) return;
  const auto write = [&](const std::string& name, auto part) {
    std::vector<decltype(part(OwnPenalty{}))> values(penalties.own.size());
    std::ranges::transform(penalties.own, values.begin(), part);
    group.Write(name, values);
  };
  write("features", [](const OwnPenalty& own) { return own.feature; });
  write("factors", [](const OwnPenalty& own) { return own.factor; });
  write("lower_bounds", [](const OwnPenalty& own) { return own.bounds.low; });
  write("upper_bounds", [](const OwnPenalty& own) { return own.bounds.high; });
}

FeaturePenalties ReadFeaturePenalties(const hdf5::Group& root, std::int64_t features) {
  if (!root.HasGroup("/penalties")) return {};
  const hdf5::Group group = root.OpenGroup("/penalties");
  FeaturePenalties penalties{.group_l1 = group.RealAttribute("group_l1")};
  Require(penalties.group_l1 >= 0, group, "group_l1 is negative or NaN");
  if (group.HasArray("features")) penalties.own = ReadOwnPenalties(group, features);
  if (group.HasArray("groups"))
    penalties.groups = ReadList<std::int64_t>(group, "groups", features);
  const auto in_range = [&](std::int64_t number) { return 0 <= number && number < features; };
  Require(std::ranges::all_of(penalties.groups, in_range), group, "groups is out of range");
  return penalties;
}

}  // namespace unisum
