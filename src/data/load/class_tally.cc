#include "data/load/class_tally.h"

#include <fmt/core.h>

#include <algorithm>

#include "data/input_limits.h"

namespace unisum {

namespace {

// A plus sign and a fraction of zeros alone are a matter of style.
std::string_view Unstyled(std::string_view spelling) {
  if (spelling.starts_with('+')) spelling.remove_prefix(1);
  const std::size_t last = spelling.find_last_not_of('0');
  if (last != std::string_view::npos && (spelling[last] == '.' || spelling[last] == ','))
    spelling = spelling.substr(0, last);
  return spelling == "-0" ? "0" : spelling;
}

}  // namespace

void ClassTally::Sighting::Note(std::string_view other) {
  if (other == spelling || Unstyled(other) == Unstyled(spelling)) return;
  others.emplace(other);
  if (others.size() > 2) others.erase(std::prev(others.end()));
}

std::vector<std::string> ClassTally::Rivals() const {
  for (const auto& [label, sighting] : first_) {
    for (const std::string& other : sighting.others) {
      if (Unstyled(other) != Unstyled(sighting.spelling)) return {sighting.spelling, other};
    }
  }
  return {};
}

void ClassTally::Add(const RowBlock& block, std::int64_t first_row) {
  for (std::int64_t row = 0; row < block.matrix.rows && !too_many_; ++row) {
    const double label = block.attributes.labels[row] + 0.0;  // -0 becomes 0.
    const auto [entry, is_new] = first_.try_emplace(label);
    if (!is_new && !block.spellings.empty()) entry->second.Note(block.spellings[row]);
    if (!is_new) continue;
    entry->second = {first_row + row, block.spellings.empty() ? fmt::format("{}", label)
                                                              : std::string(block.spellings[row])};
    GiveUpIfTooMany();
  }
}

void ClassTally::Merge(const ClassTally& other) {
  too_many_ |= other.too_many_;
  for (const auto& [label, sighting] : other.first_) {
    Sighting& first = first_.try_emplace(label, sighting).first->second;
    Sighting later = sighting;
    if (later.row < first.row) std::swap(first, later);
    first.Note(later.spelling);
    for (const std::string& spelling : later.others) first.Note(spelling);
  }
  GiveUpIfTooMany();
}

std::vector<Class> ClassTally::Classes(const std::vector<Class>& names) const {
  std::vector<Class> classes;
  classes.reserve(first_.size());
  for (const auto& [label, sighting] : first_) classes.push_back({label, sighting.spelling});
  for (const Class& named : names) {
    const auto found = std::ranges::lower_bound(classes, named.value, {}, &Class::value);
    if (found != classes.end() && found->value == named.value) found->name = named.name;
  }
  return classes;
}

void ClassTally::GiveUpIfTooMany() {
  too_many_ |= std::ssize(first_) > kMaxClasses;
  if (too_many_) first_.clear();
}

}  // namespace unisum
