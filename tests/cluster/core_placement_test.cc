#include "cluster/core_placement.h"

#include <gmock/gmock.h>

namespace unisum {
namespace {

using testing::HasSubstr;

TEST(Placement, WarnsOfCrowdedAndIdleCoresWithTheFix) {
  const Placement unbound{"a", {0, 1}};
  EXPECT_EQ(PlacementWarning({unbound, unbound, {"b", {0, 1}}}, 1), "");
  EXPECT_EQ(PlacementWarning({{"a", {0}, 2}, {"a", {1}, 2}}, 1), "");
  EXPECT_THAT(PlacementWarning({unbound, unbound, unbound}, 1), HasSubstr("at most -n 2"));
  EXPECT_THAT(PlacementWarning({unbound, unbound}, 2), HasSubstr("at most --threads 1"));
  EXPECT_THAT(PlacementWarning({{"a", {0}, 16}, {"a", {1}, 16}}, 1),
              HasSubstr("idle; use mpirun --bind-to none"));
  EXPECT_THAT(PlacementWarning({{"a", {0}, 2}, {"a", {0}, 2}}, 1),
              HasSubstr("take turns; use mpirun --bind-to none"));
}

}  // namespace
}  // namespace unisum
