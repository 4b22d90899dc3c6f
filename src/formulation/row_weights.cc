#include "formulation/row_weights.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numeric>
#include <optional>

#include "data/formats/libsvm/tokens.h"
#include "data/schema.h"
#include "support/refuse.h"
#include "support/vector.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// Returns false, and changes nothing, if all are 0 on every rank.
bool DivideByLargest(Comm& comm, std::vector<double>& weights) {
  const double largest = MaxOverRanks(comm, weights.empty() ? 0 : std::ranges::max(weights));
  if (largest == 0) return false;
  for (double& weight : weights) weight /= largest;
  return true;
}

std::vector<double> ClassTotals(Comm& comm, const Shard& shard, In weights) {
  const std::vector<double> numbers = ClassNumbers(shard.labels, shard.classes);
  std::vector<double> totals(shard.classes.size());
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    totals[static_cast<std::size_t>(numbers[i])] += weights[i];
  }
  comm.AllSum(totals);
  return totals;
}

// c_k = S / (K S_k), where S_k is the weight of the rows in class k, and S that of all K classes.
std::vector<double> Balanced(Comm& comm, const Shard& shard) {
  std::vector<double> weights = ClassTotals(comm, shard, RelativeWeights(comm, shard));
  const double share =
      std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(weights.size());
  for (double& weight : weights) {
    if (weight > 0) weight = std::min(share / weight, std::numeric_limits<double>::max());
  }
  return weights;
}

// The class with this spelling or else with this value; the end if there is none.
auto FindClass(const Shard& shard, std::string_view label) {
  const std::vector<Class>& classes = shard.classes;
  const auto spelled = std::ranges::find(classes, label, &Class::name);
  const std::optional<double> value = libsvm::ReadNumber(label);
  if (spelled != classes.end() || !value || shard.text_labels) return spelled;
  return std::ranges::find(classes, *value, &Class::value);
}

std::string ListOf(const std::vector<Class>& classes) {
  constexpr std::size_t kMostListed = 12;
  std::string list = classes.front().name;
  for (std::size_t k = 1; k < std::min(classes.size(), kMostListed); ++k) {
    list.append(", ").append(classes[k].name);
  }
  return classes.size() > kMostListed ? list + ", ..." : list;
}

// LABEL=W,...; a class that is not named has the weight 1. A label that the rows lack, as a
// fold's may, is a slip only if some class is left unnamed. That is scikit-learn's rule.
std::vector<double> WeightsAsListed(const Shard& shard, std::string_view option) {
  std::vector<double> weights(shard.classes.size(), 1.0);
  std::vector<bool> named(shard.classes.size());
  std::optional<InputError> stranger;
  for (std::size_t begin = 0; begin <= option.size();) {
    const std::size_t end = option.find(',', option.find('=', begin));  // A label may hold commas.
    const std::string_view item = option.substr(begin, end - begin);
    begin += item.size() + 1;
    const auto refuse = [&](std::string_view reason) {
      return InputError(fmt::format("--class-weight '{}': {}", item, reason));
    };

    const std::size_t equals = item.rfind('=');
    if (equals == std::string_view::npos) throw refuse("write it as balanced or LABEL=W,...");
    const std::optional<double> weight = libsvm::ReadNumber(item.substr(equals + 1));
    if (!weight || !kWeightAttribute.Admits(*weight))
      throw refuse("the weight is not a finite number, 0 or more");
    const auto found = FindClass(shard, item.substr(0, equals));
    if (found == shard.classes.end()) {
      if (!stranger)
        stranger = refuse(
            fmt::format("{} has no such label; it has {}", shard.source, ListOf(shard.classes)));
      continue;
    }
    const auto k = found - shard.classes.begin();
    if (named[k]) throw refuse(fmt::format("the class {} is named twice", found->name));
    named[k] = true;
    weights[k] = *weight;
  }
  if (stranger && std::ranges::count(named, false) > 0) throw InputError(*stranger);
  return weights;
}

}  // namespace

std::vector<double> RelativeWeights(Comm& comm, const Shard& shard) {
  std::vector<double> weights(shard.labels.size());
  for (std::int64_t place = 0; place < std::ssize(weights); ++place)
    weights[place] = shard.Weight(place);
  if (shard.has.weights) DivideByLargest(comm, weights);
  return weights;
}

std::vector<double> ClassWeights(Comm& comm, const Shard& shard, const std::string& option) {
  return option == "balanced" ? Balanced(comm, shard) : WeightsAsListed(shard, option);
}

void ScaleToMeanOne(Comm& comm, const Shard& shard, std::vector<double>& weights) {
  const double total = SumOverRanks(comm, std::accumulate(weights.begin(), weights.end(), 0.0));
  for (double& weight : weights) weight *= static_cast<double>(shard.total_rows) / total;
}

double TotalWeight(Comm& comm, const Shard& shard, const ModelRecord& model) {
  const std::vector<double> numbers = model.class_weights.empty()
                                          ? std::vector<double>()
                                          : ClassNumbers(shard.labels, model.classes);
  double sum = 0;
  for (std::int64_t place = 0; place < std::ssize(shard.labels); ++place) {
    sum += shard.Weight(place) *
           (numbers.empty() ? 1 : model.class_weights[static_cast<std::size_t>(numbers[place])]);
  }
  return SumOverRanks(comm, sum);
}

std::vector<std::string> WeightlessClasses(Comm& comm, const Shard& shard,
                                           const ModelRecord& model) {
  if (model.classes.empty() || (!shard.weighted() && model.class_weights.empty())) return {};
  const std::vector<double> totals = ClassTotals(comm, shard, TrainingWeights(comm, shard, model));
  std::vector<std::string> names;
  for (std::size_t k = 0; k < totals.size(); ++k) {
    if (totals[k] == 0) names.push_back(shard.classes[k].name);
  }
  return names;
}

std::vector<double> TrainingWeights(Comm& comm, const Shard& shard, const ModelRecord& model) {
  if (!shard.weighted() && model.class_weights.empty()) return {};
  std::vector<double> weights = RelativeWeights(comm, shard);
  if (!model.class_weights.empty()) {
    const std::vector<double> numbers = ClassNumbers(shard.labels, shard.classes);
    for (std::size_t i = 0; i < weights.size(); ++i) {
      weights[i] *= model.class_weights[static_cast<std::size_t>(numbers[i])];
    }
    Refuse(!DivideByLargest(comm, weights), "{}: --class-weight leaves every row with the weight 0",
           shard.source);
  }
  ScaleToMeanOne(comm, shard, weights);
  return weights;
}

}  // namespace unisum
