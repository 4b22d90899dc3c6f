#include "data/class_tally.h"

#include <fmt/core.h>

#include <algorithm>

#include "data/input_limits.h"

namespace unisum {

void ClassTally::Add(const RowBlock& block, std::int64_t first_row) {
  for (std::int64_t row = 0; row < block.matrix.rows && !too_many_; ++row) {
    const double label = block.labels[row] + 0.0;  // -0 becomes 0.
    const auto [entry, is_new] = first_.try_emplace(label);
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
    if (sighting.row < first.row) first = sighting;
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
