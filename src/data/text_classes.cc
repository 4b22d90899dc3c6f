#include "data/text_classes.h"

#include <fmt/core.h>
#include <xxhash.h>

#include <algorithm>
#include <map>
#include <unordered_map>

#include "data/column_names.h"
#include "data/input_limits.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// For each of the shard's classes, its value among `known`.
std::vector<double> ValuesAmong(const std::vector<std::string>& known, Shard& shard) {
  std::unordered_multimap<std::string, std::size_t> loose;
  for (std::size_t k = 0; k < known.size(); ++k) loose.emplace(Loosely(known[k]), k);
  std::vector<double> values;
  std::vector<std::string> respelled;
  std::size_t unseen = known.size();
  for (const Class& one : shard.classes) {
    std::size_t k = std::ranges::lower_bound(known, one.name) - known.begin();
    if (k == known.size() || known[k] != one.name) {
      const std::string key = Loosely(one.name);
      k = loose.count(key) == 1 ? loose.find(key)->second : unseen++;
      if (k < known.size()) respelled.push_back(Shown(one.name) + " as " + Shown(known[k]));
    }
    values.push_back(static_cast<double>(k));
  }
  if (!respelled.empty()) {
    shard.warnings.push_back(
        fmt::format("{}: read the labels {}, which differ only by a final full stop, in letter "
                    "case or in the form of an accent",
                    shard.source, Listed(respelled)));
  }
  return values;
}

}  // namespace

double HashOfClass(std::string_view name) {
  return static_cast<double>(XXH3_64bits(name.data(), name.size()) >> 11);
}

void NameClasses(Shard& shard) {
  const std::vector<std::string>& names = shard.schema.text_classes;
  if (names.empty()) return;
  Refuse(names.size() != shard.classes.size() ||
             std::ranges::adjacent_find(names, std::greater_equal()) != names.end(),
         "y: the class names must be sorted, one for each class, and at most {}", kMaxClasses);
  for (std::size_t k = 0; k < names.size(); ++k) {
    Refuse(shard.classes[k].value != static_cast<double>(k),
           "y: a label is not a place among the class names");
    Refuse(!IsOneLine(names[k]), "y: the label " + Shown(names[k]) +
                                     " holds a control character, such as a tab or a line end");
    shard.classes[k].name = names[k];
  }
  shard.text_labels = true;
}

void NumberTextClasses(Shard& shard, const std::optional<Schema>& training) {
  const bool trained_on_text = training && !training->text_classes.empty();
  if (!shard.labelled || !(shard.text_labels || trained_on_text)) return;
  Refuse(shard.classes.empty(),
         "{}: there are more than {} distinct labels, the limit for classes; check "
         "--label, or merge rare labels",
         shard.source, kMaxClasses);
  std::ranges::sort(shard.classes, {}, &Class::name);
  std::vector<std::string>& known = shard.schema.text_classes;
  if (!training) {
    known.clear();
    for (const Class& one : shard.classes) known.push_back(one.name);
    if (const std::string twins = NearTwins(known); !twins.empty()) {
      shard.warnings.push_back(
          fmt::format("{}: the labels {} are different classes; spell them alike if they are one",
                      shard.source, twins));
    }
  } else if (!trained_on_text) {
    throw InputError(fmt::format("{}: has the label {}, but the training labels were numbers",
                                 shard.source, Shown(shard.classes.back().name)));
  }

  const std::vector<double> values = ValuesAmong(known, shard);
  std::unordered_map<double, double> value_of;
  std::map<double, std::string> names;
  for (std::size_t k = 0; k < values.size(); ++k) {
    value_of[shard.classes[k].value] = values[k];
    names.try_emplace(values[k], shard.classes[k].name);
  }
  for (double& label : shard.labels) label = value_of.at(label);
  shard.classes.clear();
  for (auto& [value, name] : names) shard.classes.push_back({value, std::move(name)});
  shard.text_labels = true;
}

}  // namespace unisum
