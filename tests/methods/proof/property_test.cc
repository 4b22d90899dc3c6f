#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <map>

#include "methods/proof/draws.h"

namespace unisum {
namespace {

unsigned FromEnvironment(const char* name, unsigned fallback) {
  const char* const text = std::getenv(name);
  return text != nullptr ? std::strtoul(text, nullptr, 10) : fallback;
}

// An F that double precision cannot tell from that of an exact fit.
double Resolution(const Instance& instance) {
  if (instance.classes > 0) return 1e-14;
  double size = 0;
  for (const double label : instance.table.labels) size = std::max(size, std::abs(label));
  const double miss = 1e-14 * size;
  return instance.loss == "absolute" || instance.loss == "quantile" ? miss
         : instance.loss == "squared" || instance.loss == "huber"   ? miss * miss
                                                                    : 0;
}

// UNISUM_DRAWS and UNISUM_FIRST_DRAW choose other draws.
void ExpectSoundProofs(Instance (*draw)(unsigned seed)) {
  const TempFolder folder;
  const unsigned first = FromEnvironment("UNISUM_FIRST_DRAW", 0);
  const unsigned draws = FromEnvironment("UNISUM_DRAWS", 400);
  unsigned converged = 0;
  unsigned matched = 0;  // By the reference; it could prove nothing wrong otherwise.
  std::map<std::string, unsigned> proofs;  // By the route that reached them.
  for (unsigned seed = first; seed < first + draws; ++seed) {
    const Instance instance = draw(seed);
    TrainOptions options = OptionsFor(instance, folder);
    options.stopping.tol = seed % 2 == 0 ? 1e-4 : 1e-6;
    const int ranks = seed % 10 == 3 ? 3 : 1;
    options.cluster.servers = seed % 20 == 3 && instance.group_l1 == 0 ? 2 : 1;
    const Summary summary = TrainOn(instance, options, ranks);
    const ProblemOptions& problem = options.problem;
    std::string story = fmt::format(
        "draw {}: {}, l2 {:.2g}, l1 {:.2g}, group l1 {:.2g}, '{}'{}{}{}, by {} in {:.0f} epochs",
        seed, problem.loss, instance.l2, instance.l1, instance.group_l1, problem.constraint,
        instance.factors.empty() ? "" : ", factors", instance.bounds.empty() ? "" : ", bounds",
        instance.intercept ? "" : ", no intercept", fmt::join(summary.route, ", "),
        summary.last.epochs);
    if (!summary.model) {
      fmt::print("{}: {}\n", story, summary.message);
      continue;
    }

    const Quad objective = ExactObjective(instance, PointOf(summary));
    const auto error = static_cast<double>(objective - ReferenceOptimum(instance));
    const double size = std::abs(static_cast<double>(objective));
    const double gap = summary.last.gap.value_or(HUGE_VAL);
    story += fmt::format(": F {:.6g}, relative error {:.2g}, relative gap {:.2g}",
                         static_cast<double>(objective), error / size, gap / size);
    if (summary.last.gap) {
      EXPECT_GE(gap, error) << story;
    }
    if (summary.status == Status::kConverged) {
      ++converged;
      ++proofs[summary.route.back()];
      const bool exact = size <= Resolution(instance);
      EXPECT_TRUE(error <= 10 * options.stopping.tol * size || exact) << story;
    } else {
      fmt::print("{}\n", story);
      EXPECT_NE(summary.message, "") << story;
    }
    matched += error >= -1e-8 * size - Resolution(instance) ? 1 : 0;
  }
  fmt::print("of {} draws, {} converged, and the reference did as well in {}\n", draws, converged,
             matched);
  EXPECT_GE(converged, 0.99 * draws);
  EXPECT_GE(matched, 0.97 * draws);
  for (const char* route : {"quasi-newton", "proximal-quasi-newton", "newton", "qr-newton"})
    EXPECT_GE(proofs[route], draws / 50) << route;
}

TEST(Proof, HoldsAgainstAnIndependentSolverInAnyUnits) { ExpectSoundProofs(DrawInstance); }

TEST(Proof, HoldsForEveryFamilyWithShiftsAndPenaltiesByFeature) {
  ExpectSoundProofs(DrawGeneralisedInstance);
}

}  // namespace
}  // namespace unisum
