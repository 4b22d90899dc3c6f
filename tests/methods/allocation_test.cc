#include <gtest/gtest.h>

#include <atomic>
#include <cstddef>

#include "helpers/synthetic.h"
#include "methods/method_table.h"

namespace {
std::atomic<long> allocations = 0;
}  // namespace

// Both Eigen and operator new end up in these. The sanitizers bring their own.
#ifndef __SANITIZE_ADDRESS__
// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  ++allocations;
  return __libc_memalign(alignment, size);
}
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
#endif

namespace unisum {
namespace {

TEST(StepLoop, DoesNotAllocate) {
  const Table tables[] = {MakeTable({.classes = 3}), MakeTable({.columns = 900, .density = 0.01})};
  for (const MethodEntry& method : LinearMethods()) {
    if (!method.Can(kBatches)) continue;
    for (const Table& table : tables) {
      TrainOptions options;
      options.method = {.name = std::string(method.usage), .batch_size = 4};
      options.stopping = {.tol = 0, .epochs = 20};
      std::vector<long> counts;
      counts.reserve(100);
      const auto count = [&](const Progress& progress) {
        if (progress.epochs >= 5) counts.push_back(allocations);
        return true;
      };
      TrainOn(table, options, 1, {.progress = count});
      ASSERT_GT(counts.front(), 0);
      EXPECT_EQ(counts.back(), counts.front()) << method.usage;
    }
  }
}

}  // namespace
}  // namespace unisum
