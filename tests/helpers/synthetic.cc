#include "helpers/synthetic.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <stdexcept>

#include "helpers/memory_shard.h"
#include "helpers/thread_communicator.h"
#include "storage/model_record.h"
#include "support/spec.h"
#include "support/vector.h"

namespace unisum {

std::string Table::AsLibsvm() const {
  std::string text;
  for (std::int64_t row = 0; row < rows(); ++row) {
    text += fmt::format("{}", labels[row]);
    for (std::int64_t j = 0; j < columns; ++j) {
      if (at(row, j) != 0) text += fmt::format(" {}:{}", j + 1, at(row, j));
    }
    text += '\n';
  }
  return text;
}

Table MakeTable(const Recipe& recipe) {
  std::mt19937_64 generator(recipe.seed);
  std::normal_distribution<double> normal;
  std::bernoulli_distribution present(recipe.density);
  const int outputs = std::max(recipe.classes, 1);
  std::vector<double> hidden(recipe.columns * outputs);
  for (double& weight : hidden) {
    weight = 2 * normal(generator) / std::sqrt(recipe.density * recipe.columns);
  }

  Table table{recipe.columns, std::vector<double>(recipe.rows * recipe.columns), {}};
  for (std::int64_t row = 0; row < recipe.rows; ++row) {
    std::vector<double> scores(outputs);
    for (double& score : scores) score = recipe.noise * normal(generator);
    scores[0] += 0.5;
    for (std::int64_t j = 0; j < recipe.columns; ++j) {
      if (!present(generator)) continue;
      table.at(row, j) = normal(generator);
      for (int k = 0; k < outputs; ++k) scores[k] += table.at(row, j) * hidden[j * outputs + k];
    }
    const auto best = row < outputs ? row : std::ranges::max_element(scores) - scores.begin();
    table.labels.push_back(recipe.classes == 0 ? scores[0] : static_cast<double>(best));
  }
  return table;
}

Dataset DatasetOf(Comm& team, const Table& table) {
  return {Cluster(std::shared_ptr<Comm>(&team, [](Comm*) {})),
          std::make_shared<Shard>(DenseShard(team, table.columns, table.values, table.labels))};
}

Summary TrainOn(const Table& table, TrainOptions options, int ranks, const Callbacks& callbacks) {
  options.cluster.threads = std::max(options.cluster.threads, 1);
  Summary result;
  OnRanks(ranks, [&](Comm& team) {
    Summary summary = Train(DatasetOf(team, table), options, callbacks);
    if (team.is_coordinator()) result = std::move(summary);
  });
  return result;
}

std::vector<MethodEntry> LinearMethods() {
  std::vector<MethodEntry> methods(MethodTable().begin(), MethodTable().end());
  std::erase_if(methods, std::mem_fn(&MethodEntry::only_composite));
  return methods;
}

std::vector<double> PointOf(const Summary& summary) {
  return summary.model.value().record().Point();
}

double Violation(const std::string& constraint, std::span<const double> weights) {
  const Spec spec("--constraint", constraint);
  const auto w = AsVector(weights);
  if (!w.allFinite()) return INFINITY;
  if (constraint.starts_with("l2-ball")) return w.norm() - spec.numbers()[0];
  if (constraint.starts_with("l1-ball")) return w.lpNorm<1>() - spec.numbers()[0];
  if (constraint.starts_with("box"))
    return std::max(spec.numbers()[0] - w.minCoeff(), w.maxCoeff() - spec.numbers()[1]);
  if (constraint == "simplex") return std::max(-w.minCoeff(), std::abs(w.sum() - 1));
  return constraint == "nonnegative" ? -w.minCoeff() : 0;
}

double RelativeDistance(std::span<const double> left, std::span<const double> right) {
  if (left.size() != right.size()) throw std::invalid_argument("the lengths differ");
  double distance = 0;
  double size = 0;
  for (std::size_t j = 0; j < left.size(); ++j) {
    if (std::isnan(left[j] - right[j])) return INFINITY;
    distance = std::max(distance, std::abs(left[j] - right[j]));
    size = std::max(size, std::abs(right[j]));
  }
  return distance == 0 ? 0 : distance / size;
}

}  // namespace unisum
