#include <fmt/format.h>

#include <algorithm>

#include "data/column_names.h"
#include "support/threads.h"
#include "training/advice/review.h"

namespace unisum {
namespace {

// A value dwarfs its column if it is so many times the typical one, and has little company within
// a smaller factor. A heavy tail has more.
constexpr double kDwarfingFactor = 1e4;
constexpr double kCompanyFactor = 1e3;
constexpr double kMostCompany = 0.02;

double LargestValue(const MatrixView& matrix, int threads) {
  if (matrix.type == ValueType::kOne || matrix.type == ValueType::kByte)
    return 0;  // Too few sizes.
  std::vector<double> largest(ThreadsForItems(matrix.stored_values(), threads));
  InParallel(static_cast<int>(largest.size()), [&](int thread) {
    const Range part = Part(matrix.stored_values(), thread, std::ssize(largest));
    const auto scan = [&]<class Real>(const Real* values) {
      using Values = Eigen::Map<const Eigen::Array<Real, Eigen::Dynamic, 1>>;
      if (part.size() > 0)
        largest[thread] = Values(values + part.begin, part.size()).abs().maxCoeff();
    };
    matrix.type == ValueType::kFloat ? scan(static_cast<const float*>(matrix.values))
                                     : scan(static_cast<const double*>(matrix.values));
  });
  return std::ranges::max(largest);
}

void ForEachCountedValue(const Shard& shard, const auto& visit) {
  for (std::int64_t row = 0; row < shard.matrix.rows; ++row) {
    if (!shard.Counts(row)) continue;
    ForEachEntry(shard.matrix, row,
                 [&](Column column, double value) { visit(row, column, value); });
  }
}

}  // namespace

Warnings FindFlatColumns(const Shard& shard, const ModelRecord& model) {
  std::vector<std::string> flat;
  std::vector<std::string> faint;
  for (const Column column : model.rescaling.flat)
    flat.push_back(ShownFeature(model.schema, column));
  for (const FarColumn& far : shard.far_columns) {
    if (far.faint) faint.push_back(ShownFeature(model.schema, far.column));
  }
  Warnings warnings;
  if (!flat.empty())
    warnings.push_back(fmt::format("{} {} constant but for rounding, and taken as constant",
                                   Listed(flat), flat.size() == 1 ? "is" : "are"));
  if (!faint.empty()) {
    warnings.push_back(
        fmt::format("{} {} constant but for the last digits; if those are rounding, leave such a "
                    "column out, as it can get a huge weight",
                    Listed(faint), faint.size() == 1 ? "is" : "are"));
  }
  return warnings;
}

Warnings FindDwarfingValues(Comm& comm, const Shard& shard, const ColumnProfile& profile,
                            int threads) {
  const auto dwarfs = [&](double size, std::size_t slot) {
    return profile.typical(slot) > 0 && size > kDwarfingFactor * profile.typical(slot);
  };
  const double top = MaxOverRanks(comm, LargestValue(shard.matrix, threads));
  bool possible = false;
  for (std::size_t slot = 0; slot < profile.size(); ++slot) possible |= dwarfs(top, slot);
  if (!possible) return {};

  std::vector<double> largest(profile.size());
  ForEachCountedValue(shard, [&](std::int64_t /*row*/, Column column, double value) {
    double& own = largest[profile.SlotOf(column)];
    own = std::max(own, std::abs(value));
  });
  comm.ReduceAmong(comm.size(), largest, Reduction::kMax);
  std::vector<std::size_t> suspects;
  for (std::size_t slot = 0; slot < profile.size(); ++slot) {
    if (dwarfs(largest[slot], slot)) suspects.push_back(slot);
  }
  if (suspects.empty()) return {};

  struct Sighting {
    std::int64_t row = INT64_MAX;
    std::int64_t column = 0;
    double value = 0;
  };
  std::vector<Sighting> firsts(profile.size());
  std::vector<double> counts(2 * profile.size());  // Of the values that are not 0, and the company.
  ForEachCountedValue(shard, [&](std::int64_t row, Column column, double value) {
    const std::size_t slot = profile.SlotOf(column);
    counts[2 * slot] += value != 0 ? 1 : 0;
    counts[2 * slot + 1] += kCompanyFactor * std::abs(value) > largest[slot] ? 1 : 0;
    if (std::abs(value) == largest[slot] && firsts[slot].row == INT64_MAX)
      firsts[slot] = {shard.deal.Number(row), column, value};
  });
  comm.AllSum(counts);

  constexpr std::size_t kMostWarnings = 3;
  Warnings warnings;
  for (const std::size_t slot : suspects) {
    if (counts[2 * slot + 1] > std::max(1.0, kMostCompany * counts[2 * slot])) continue;
    const Sighting first = std::ranges::min(FromAllRanks(comm, firsts[slot]), {}, &Sighting::row);
    warnings.push_back(fmt::format(
        "{} is {:g} in row {}, where its other values are near {:.1g}; so large a value can "
        "decide the weight alone, so correct it if it is a slip or a code for a missing value",
        ShownFeature(shard.schema, first.column), first.value, first.row + 1,
        profile.typical(slot)));
    if (warnings.size() == kMostWarnings) break;
  }
  return warnings;
}

}  // namespace unisum
