#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace unisum {

inline constexpr std::int64_t kNoFeature = -1;

std::string LowerCase(std::string_view text);

// It has no control character. A class's name is printed as one line of predictions.
bool IsOneLine(std::string_view name);

// Without the letter case, the form of the accents and a final full stop, which often differ in
// files of one source.
std::string Loosely(std::string_view name);

// "'Red' and 'red'" for the first names that are loosely the same; else empty.
std::string NearTwins(std::span<const std::string> names);

// The items between commas, without the spaces around them.
std::vector<std::string> ItemsOf(std::string_view list);

// "a, b, c", or "a, b, c and 7 more".
std::string Listed(std::span<const std::string> items, std::size_t most = 8);

// Text from a file, as a message shows it: in quotes, on one line, and not too long.
std::string Shown(std::string_view text);

// As a CSV cell: in quotes, with its own quotes doubled.
std::string InQuotes(std::string_view text);

// For each of a file's columns, the feature of the same name, or kNoFeature. Letter case counts
// only where it tells columns apart.
std::vector<std::int64_t> PairByName(std::span<const std::string> columns,
                                     std::span<const std::string> features);

// The same, but it throws if a feature has no column, and notes the columns that have no feature.
std::vector<std::int64_t> MatchByName(std::span<const std::string> columns,
                                      std::span<const std::string> features,
                                      const std::string& path, std::vector<std::string>& notices);

}  // namespace unisum
