// Labels that are text. While rows are read, a hash stands for each; then its place in sorted
// order.
#pragma once

#include <optional>
#include <string_view>

#include "data/shard.h"

namespace unisum {

double HashOfClass(std::string_view name);

// Gives a shard's classes their final values, which are those of `training` if there is one. There
// a class that training never saw gets a value past the others.
void NumberTextClasses(Shard& shard, const std::optional<Schema>& training);

// For labels that are places among the schema's text classes already, if it has any.
void NameClasses(Shard& shard);

}  // namespace unisum
