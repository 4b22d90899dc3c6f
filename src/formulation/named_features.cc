#include "formulation/named_features.h"

#include <fmt/format.h>

#include <map>
#include <set>
#include <unordered_map>

#include "data/column_names.h"
#include "data/formats/libsvm/tokens.h"
#include "data/io/byte_stream.h"
#include "support/agreement.h"
#include "support/refuse.h"

namespace unisum {
namespace {

std::string_view WithoutBlanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

// Past the closing quote of a name that starts with one at `begin`; else `begin`.
std::size_t PastQuotes(std::string_view list, std::size_t begin) {
  std::size_t at = list.find_first_not_of(" \t", begin);
  for (; at < list.size() && list[at] == '"'; begin = ++at) {
    at = list.find('"', at + 1);
    if (at == std::string_view::npos) break;
  }
  return begin;
}

std::string Unquoted(std::string_view name) {
  if (name.size() < 2 || name.front() != '"' || name.back() != '"') return std::string(name);
  std::string plain;
  for (std::size_t at = 1; at + 1 < name.size(); at += name[at] == '"' ? 2 : 1) plain += name[at];
  return plain;
}

// A name may hold equals signs, as "zone=3" does, and commas before the first of those. In quotes,
// as in a CSV file, it may hold anything.
template <class Value>
std::vector<std::pair<std::string, Value>> ParseNamed(std::string_view list, const char* option,
                                                      const char* usage, const auto& read) {
  std::vector<std::pair<std::string, Value>> items;
  for (std::size_t begin = 0; !list.empty() && begin <= list.size();) {
    const std::size_t end = list.find(',', list.find('=', PastQuotes(list, begin)));
    const std::string_view item = list.substr(begin, end - begin);
    begin += item.size() + 1;
    const auto require = [&](bool holds, std::string_view reason) {
      Refuse(!holds, "{} {}: {}", option, Shown(item), reason);
    };
    const std::size_t equals = item.rfind('=');
    require(equals != std::string_view::npos, fmt::format("write it as {}", usage));
    items.emplace_back(Unquoted(WithoutBlanks(item.substr(0, equals))),
                       read(WithoutBlanks(item.substr(equals + 1)), require));
  }
  return items;
}

// What a name stands for: consecutive features.
struct Named {
  std::int64_t first = 0;
  std::int64_t count = 1;
  bool is_column = false;
};

class FeatureFinder {
 public:
  explicit FeatureFinder(const Schema& schema) : schema_(schema) {
    std::int64_t first = 0;
    for (std::size_t at = 0; at < schema.fields.size(); ++at) {
      columns_.push_back({first, schema.fields[at].features(), true});
      names_.push_back(schema.NameOfField(at));
      first += columns_.back().count;
    }
    if (schema.hash_bits == 0) features_ = schema.NameFeatures();
    names_.insert(names_.end(), features_.begin(), features_.end());
  }

  // By its spelling, then without its letter case, and then as a number.
  Named Find(const char* option, const std::string& name) const {
    auto found = std::ranges::find(names_, name);
    if (found == names_.end()) found = std::ranges::find(names_, Loosely(name), Loosely);
    std::int64_t place = found - names_.begin();
    if (found == names_.end()) {
      for (std::size_t at = 0; at < columns_.size(); ++at) {
        const std::string& reference = schema_.fields[at].reference;
        Refuse(!reference.empty() && name == names_[at] + '=' + reference,
               "{}: {} is its column's reference, and has no weight", option, Shown(name));
      }
      const double first = columns_.empty() ? schema_.index_base : 1;
      const auto count = columns_.empty() ? schema_.features : std::ssize(columns_);
      const double number = libsvm::ReadNumber(name).value_or(-1) - first;
      Refuse(!(number >= 0 && number < static_cast<double>(count) && number == std::floor(number)),
             "{}: no column or feature is named {}; {}", option, Shown(name), Choices());
      place = std::llround(number);
    }
    if (place >= std::ssize(columns_)) return {place - std::ssize(columns_)};
    const Field& field = schema_.fields[place];
    Refuse(schema_.Hashes(field), "{}: the column {} is hashed, and so has no weights of its own",
           option, Shown(name));
    Refuse(!field.gives_features(), "{}: the column {} has no weights, as its role is '{}'", option,
           Shown(name), field.kind_name());
    return columns_[place];
  }

 private:
  std::string Choices() const {
    if (names_.empty())
      return fmt::format("the features are numbered from {} to {}", schema_.index_base,
                         schema_.features + schema_.index_base - 1);
    std::vector<std::string> names = columns_.empty() ? features_ : std::vector<std::string>();
    for (std::size_t at = 0; at < columns_.size(); ++at) {
      if (schema_.fields[at].gives_features()) names.push_back(names_[at]);
    }
    return "there are " + Listed(names);
  }

  const Schema& schema_;
  std::vector<Named> columns_;
  std::vector<std::string> features_;
  std::vector<std::string> names_;  // Of the columns, and then of the features.
};

// What is said of a feature counts over what is said of its column.
template <class Value>
void Assign(const FeatureFinder& finder, const char* option,
            const std::vector<std::pair<std::string, Value>>& items,
            Value FeaturePenalties::Own::*member,
            std::map<std::int64_t, FeaturePenalties::Own>& own) {
  for (const bool columns : {true, false}) {
    std::set<std::int64_t> seen;
    for (const auto& [name, value] : items) {
      const Named named = finder.Find(option, name);
      if (named.is_column != columns) continue;
      for (std::int64_t feature = named.first; feature < named.first + named.count; ++feature) {
        Refuse(!seen.insert(feature).second, "{}: {} is named twice", option, Shown(name));
        own.try_emplace(feature, FeaturePenalties::Own{feature}).first->second.*member = value;
      }
    }
  }
}

// A word on each line. Line ends, blank lines and compression are as for LIBSVM.
std::vector<std::int64_t> ReadGroups(const std::string& path, std::int64_t features) {
  constexpr std::size_t kBufferBytes = 1 << 16;
  constexpr std::size_t kLongestWord = 1000;
  std::vector<std::int64_t> groups;
  std::unordered_map<std::string, std::int64_t> numbers;
  std::string line;
  const auto end_line = [&] {
    if (groups.empty() && line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);  // A byte-order mark.
    const std::string word(WithoutBlanks(line));
    line.clear();
    if (word.empty()) return;
    Refuse(std::ssize(groups) == features, "--groups {}: has more lines than the {} features", path,
           features);
    groups.push_back(numbers.try_emplace(word, std::ssize(numbers)).first->second);
  };
  ByteStream stream(path);
  std::string buffer(kBufferBytes, '\0');
  while (const std::size_t count = stream.Read(buffer)) {
    for (const char byte : std::string_view(buffer).substr(0, count))
      libsvm::IsLineEnd(byte) ? end_line() : line.push_back(byte);
    Refuse(line.size() > kLongestWord, "--groups {}: the line of feature {} is too long for a word",
           path, groups.size() + 1);
  }
  Refuse(!stream.fault().empty(), "--groups {}: {}", path, stream.fault());
  end_line();
  Refuse(std::ssize(groups) < features, "--groups {}: has lines for {} of the {} features", path,
         groups.size(), features);
  return groups;
}

std::vector<std::int64_t> GroupsOfColumns(const Schema& schema) {
  Refuse(schema.hash_bits > 0,
         "--group-l1: hashed categories belong to no one column; leave out --hash-bits");
  std::vector<std::int64_t> groups;
  for (const Field& field : schema.fields)
    groups.resize(groups.size() + field.features(), groups.empty() ? 0 : groups.back() + 1);
  return groups;
}

}  // namespace

std::vector<std::pair<std::string, double>> ParseFactors(const std::string& list) {
  return ParseNamed<double>(
      list, "--penalty-factors", "NAME=F", [](std::string_view text, const auto& require) {
        const double factor = libsvm::ReadNumber(text).value_or(-1);
        require(factor >= 0 && factor < kInfinity, "the factor is not a finite number, 0 or more");
        return factor;
      });
}

std::vector<std::pair<std::string, Interval>> ParseBounds(const std::string& list) {
  return ParseNamed<Interval>(
      list, "--bounds", "NAME=LO:HI", [](std::string_view text, const auto& require) {
        const std::size_t colon = text.find(':');
        require(colon != std::string_view::npos, "write it as NAME=LO:HI");
        const Interval bounds{libsvm::ReadNumber(text.substr(0, colon)).value_or(NAN),
                              libsvm::ReadNumber(text.substr(colon + 1)).value_or(NAN)};
        require(bounds.low < kInfinity && bounds.high > -kInfinity,
                "LO must be a number or -inf, and HI a number or inf");
        require(bounds.low <= bounds.high, "the bounds are crossed, as LO is above HI");
        return bounds;
      });
}

FeaturePenalties PenaltiesByFeature(Comm& comm, const Schema& schema,
                                    const ProblemOptions& options) {
  FeaturePenalties penalties{.group_l1 = options.group_l1.value_or(0)};
  if (!options.penalty_factors.empty() || !options.bounds.empty()) {
    const FeatureFinder finder(schema);
    std::map<std::int64_t, FeaturePenalties::Own> own;
    Assign(finder, "--penalty-factors", ParseFactors(options.penalty_factors),
           &FeaturePenalties::Own::factor, own);
    Assign(finder, "--bounds", ParseBounds(options.bounds), &FeaturePenalties::Own::bounds, own);
    for (const auto& [feature, its] : own) penalties.own.push_back(its);
  }
  if (!options.groups.empty()) {
    OnCoordinator(comm, [&] { penalties.groups = ReadGroups(options.groups, schema.features); });
    BroadcastArray(comm, penalties.groups);
  } else if (penalties.group_l1 > 0) {
    penalties.groups = GroupsOfColumns(schema);
  }
  return penalties;
}

}  // namespace unisum
