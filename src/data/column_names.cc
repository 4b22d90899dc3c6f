#include "data/column_names.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "data/encoding.h"
#include "unisum/errors.h"

namespace unisum {

std::string LowerCase(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string Shown(std::string_view text) {
  constexpr std::size_t kLongest = 40;
  std::string shown = AsUtf8(text);
  if (shown.size() > kLongest) {
    std::size_t end = kLongest;
    while ((shown[end] & 0xC0) == 0x80) --end;  // Not inside a character.
    shown.replace(end, std::string::npos, "...");
  }
  for (char& c : shown) c = static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  return "'" + shown + "'";
}

std::vector<std::int64_t> MatchByName(std::span<const std::string> columns,
                                      std::span<const std::string> features,
                                      const std::string& path, std::vector<std::string>& notices) {
  std::vector<std::int64_t> feature_of(columns.size(), kNoFeature);
  std::vector<bool> found(features.size());
  const auto pair_up = [&](auto key) {
    std::unordered_multimap<std::string, std::size_t> unpaired;
    for (std::size_t column = 0; column < columns.size(); ++column) {
      if (feature_of[column] == kNoFeature) unpaired.emplace(key(columns[column]), column);
    }
    for (std::int64_t feature = 0; feature < std::ssize(features); ++feature) {
      const std::string name = key(features[feature]);
      if (found[feature] || unpaired.count(name) != 1) continue;
      feature_of[unpaired.extract(name).mapped()] = feature;
      found[feature] = true;
    }
  };
  pair_up([](const std::string& name) { return name; });
  pair_up(LowerCase);

  if (const auto absent = std::find(found.begin(), found.end(), false); absent != found.end()) {
    throw InputError(fmt::format("{}: there is no column {}, which the training data had", path,
                                 Shown(features[absent - found.begin()])));
  }
  if (const auto extra = std::ranges::find(feature_of, kNoFeature); extra != feature_of.end()) {
    const std::size_t others = columns.size() - features.size() - 1;
    notices.push_back(fmt::format("{}: left out column {}{}, which the training data did not have",
                                  path, Shown(columns[extra - feature_of.begin()]),
                                  others > 0 ? fmt::format(" and {} more", others) : ""));
  }
  return feature_of;
}

}  // namespace unisum
