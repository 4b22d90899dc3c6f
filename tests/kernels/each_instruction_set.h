#pragma once

#include <gtest/gtest.h>

#include <random>
#include <string>
#include <vector>

#include "kernels/instruction_set.h"

namespace unisum {

// Runs a test once for each instruction set that this machine has.
class EachInstructionSet : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    ForceInstructionSet(GetParam());
    ASSERT_EQ(InstructionSet(), GetParam());
  }
  void TearDown() override { ForceInstructionSet(""); }

  std::vector<double> Normals(std::size_t count) {
    std::vector<double> values(count);
    for (double& value : values) value = std::normal_distribution<double>()(generator_);
    return values;
  }

  std::mt19937_64 generator_{7};
};

}  // namespace unisum
