#include "options/option.h"

#include <fmt/format.h>

#include <algorithm>

#include "unisum/errors.h"

namespace unisum {
namespace {

std::string_view KeyOf(const Option& option) { return option.name().substr(2); }

// The name, then each KEY=VALUE. A colon starts a part only before a key, as a value may hold one.
std::vector<std::string> PartsOf(std::string_view entry) {
  std::vector<std::string> parts;
  for (const std::string_view piece : Split(entry, ':')) {
    if (parts.size() > 1 && piece.find('=') == std::string_view::npos) {
      parts.back().append(":").append(piece);
    } else {
      parts.emplace_back(piece);
    }
  }
  return parts;
}

void StoreSetting(std::string_view part, std::span<const Option> settings, AllOptions& all) {
  const std::size_t equals = part.find('=');
  const auto option = std::ranges::find(settings, part.substr(0, equals), KeyOf);
  if (equals == std::string_view::npos || option == settings.end()) {
    std::vector<std::string_view> keys(settings.size());
    std::ranges::transform(settings, keys.begin(), KeyOf);
    throw InputError(fmt::format("'{}' is not KEY=VALUE, as in sgd:batch-size=8; the keys are {}",
                                 part, fmt::join(keys, ", ")));
  }
  option->Read({KeyOf(*option), part.substr(equals + 1)}, all);
}

Contender ParseEntry(std::string_view entry, std::span<const Option> settings) {
  const std::vector<std::string> parts = PartsOf(entry);
  AllOptions own;
  own.training.method.name = parts.front();
  own.training.cluster.exchange.clear();
  try {
    for (const std::string& part : std::span(parts).subspan(1)) StoreSetting(part, settings, own);
  } catch (const InputError& error) {
    throw InputError(fmt::format("--methods '{}': {}", entry, error.what()));
  }
  return {std::string(entry), own.training.method, own.training.cluster.exchange};
}

}  // namespace

std::vector<Contender> ParseMethodList(const OptionText& list) {
  std::vector<Option> settings;
  for (const OptionGroup& group : OptionsOf(kCompare)) {
    if (group.title == "Problem") continue;  // All contenders solve the same.
    std::ranges::copy_if(group.options, std::back_inserter(settings), [](const Option& option) {
      return option.methods() || option.name() == "--exchange";
    });
  }
  std::vector<Contender> contenders;
  for (const OptionText& entry : list.Items()) {
    contenders.push_back(ParseEntry(entry.Text(), settings));
  }
  return contenders;
}

}  // namespace unisum
