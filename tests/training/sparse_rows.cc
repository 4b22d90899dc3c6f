#include "training/sparse_rows.h"

#include <map>
#include <random>

#include "helpers/memory_shard.h"
#include "helpers/thread_communicator.h"
#include "support/random.h"

namespace unisum {
namespace {

using SparseRow = std::map<Column, double>;

// From a hidden linear model with an intercept, and noise.
double LabelOf(const SparseRow& row, int classes, std::mt19937_64& random) {
  std::normal_distribution<double> noise(0, 0.3);
  double length = 0;
  for (const auto& [key, value] : row) length = std::hypot(length, value);
  std::vector<double> scores(std::max(classes, 1));
  for (int k = 0; k < std::ssize(scores); ++k) {
    const Draws weights(1, Purpose::kFirstWeights, k);
    scores[k] = noise(random) + 0.3 * k;
    for (const auto& [key, value] : row)
      scores[k] += (4 * weights.Uniform(key) - 2) * value / length;
  }
  return classes == 0 ? scores[0] : std::ranges::max_element(scores) - scores.begin();
}

std::int64_t DrawWord(double vocabulary, std::mt19937_64& random) {
  return static_cast<std::int64_t>(std::pow(vocabulary, std::uniform_real_distribution()(random)));
}

Column KeyOf(std::int64_t word, const SparseRecipe& recipe) {
  return word * 2654435761 % recipe.width;
}

SparseTable SortedByLabel(std::int64_t width, const std::multimap<double, SparseRow>& rows) {
  SparseTable table{.width = width};
  for (const auto& [label, row] : rows) {
    for (const auto& [key, value] : row) {
      table.indices.push_back(key);
      table.values.push_back(value);
    }
    table.offsets.push_back(std::ssize(table.indices));
    table.labels.push_back(label);
  }
  return table;
}

}  // namespace

Dataset SparseTable::On(Comm& team) const {
  return {Borrowed(team),
          std::make_shared<Shard>(SparseShard(team, width, offsets, indices, values, labels))};
}

SparseTable MakeText(const SparseRecipe& recipe) {
  constexpr double kVocabulary = 50'000;
  std::mt19937_64 random(1);
  std::multimap<double, SparseRow> rows;
  for (std::int64_t i = 0; i < recipe.rows; ++i) {
    SparseRow row;
    for (int draw = 0; draw < recipe.keys_per_row; ++draw) {
      const std::int64_t word = DrawWord(kVocabulary, random);
      row[KeyOf(word, recipe)] = 1 + std::log(word) / 4;
    }
    double length = 0;
    for (const auto& [key, value] : row) length = std::hypot(length, value);
    for (auto& [key, value] : row) value /= length;
    rows.emplace(LabelOf(row, recipe.classes, random), row);
  }
  return SortedByLabel(recipe.width, rows);
}

SparseTable MakeCounts(const SparseRecipe& recipe) {
  std::mt19937_64 random(1);
  std::multimap<double, SparseRow> rows;
  for (std::int64_t i = 0; i < recipe.rows; ++i) {
    SparseRow row;
    for (int draw = 0; draw < recipe.keys_per_row; ++draw)
      ++row[KeyOf(DrawWord(recipe.width, random), recipe)];
    rows.emplace(LabelOf(row, recipe.classes, random), row);
  }
  return SortedByLabel(recipe.width, rows);
}

SparseTable MakeOneHot(const SparseRecipe& recipe) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform;
  std::multimap<double, SparseRow> rows;
  for (std::int64_t i = 0; i < recipe.rows; ++i) {
    SparseRow row;
    double first = 0;
    for (int field = 0; field < recipe.keys_per_row; ++field) {
      const double size =
          std::floor(3 * std::pow(recipe.width / 9.0, field / (recipe.keys_per_row - 1.0)));
      row[static_cast<Column>(first + std::pow(size, uniform(random)))] = 1;
      first += size;
    }
    rows.emplace(LabelOf(row, recipe.classes, random), row);
  }
  return SortedByLabel(recipe.width, rows);
}

Summary TrainOn(const SparseTable& table, TrainOptions options, int ranks) {
  options.cluster.threads = std::max(options.cluster.threads, 1);
  Summary result;
  OnRanks(ranks, [&](Comm& team) {
    Summary summary = Train(table.On(team), options);
    if (team.is_coordinator()) result = std::move(summary);
  });
  return result;
}

}  // namespace unisum
