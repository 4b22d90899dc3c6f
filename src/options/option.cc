#include "options/option.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <limits>

#include "support/refuse.h"

namespace unisum {
namespace {

template <class Type>
concept Optional = requires(Type value) {
  value.has_value();
};
template <class Type>
concept List = std::is_same_v<Type, std::vector<typename Type::value_type>>;

template <class Type>
void ReadInto(const OptionText& text, Type& value) {
  if constexpr (Optional<Type>) {
    ReadInto(text, value.emplace());
  } else if constexpr (List<Type>) {
    for (const OptionText& item : text.Items()) ReadInto(item, value.emplace_back());
  } else if constexpr (std::is_same_v<Type, std::string>) {
    value += (value.empty() ? "" : ",") + text.Text();
  } else if constexpr (std::is_same_v<Type, bool>) {
    value = text.Yes();
  } else if constexpr (std::is_same_v<Type, char>) {
    value = text.Character();
  } else if constexpr (std::is_same_v<Type, double>) {
    value = text.Number();
  } else if constexpr (std::is_same_v<Type, std::uint64_t>) {
    value = text.Unsigned();
  } else if constexpr (std::is_integral_v<Type>) {
    value = static_cast<Type>(text.Integer(std::numeric_limits<Type>::max()));
  }
}

// Calls visit(item) for each number or text that a field holds.
void ForEachItem(const Option::Value& field, const auto& visit) {
  const auto unwrap = [&]<class Type>(Type* value) {
    if constexpr (Optional<Type>) {
      if (*value) visit(**value);
    } else if constexpr (!List<Type>) {
      visit(*value);
    } else if constexpr (std::is_arithmetic_v<typename Type::value_type>) {
      std::ranges::for_each(*value, visit);
    }
  };
  std::visit(unwrap, field);
}

}  // namespace

std::vector<std::string_view> Option::Choices() const {
  const auto stands_for_more = [](char letter) { return letter >= 'A' && letter <= 'Z'; };
  if (placeholder_.empty() || std::ranges::any_of(placeholder_, stands_for_more)) return {};
  return Split(placeholder_, '|');
}

bool Option::IsGiven(const AllOptions& all) const {
  static const AllOptions defaults;
  const auto differs = [&]<class Type>(Type* value) {
    if constexpr (List<Type>)
      return !value->empty();
    else
      return *value != *std::get<Type*>(ValueIn(defaults));
  };
  return std::visit(differs, ValueIn(all));
}

std::string Option::Text(const AllOptions& all) const {
  std::vector<std::string> items;
  ForEachItem(ValueIn(all), [&](const auto& item) { items.push_back(fmt::to_string(item)); });
  return placeholder_.empty() ? "given" : fmt::to_string(fmt::join(items, ","));
}

void Option::Copy(const AllOptions& from, AllOptions& to) const {
  std::visit([&]<class Type>(Type* value) { *value = *std::get<Type*>(ValueIn(from)); },
             ValueIn(to));
}

void Option::Read(const OptionText& text, AllOptions& all) const {
  if (reader_ != nullptr) return reader_(all, text);
  const auto read = [&]<class Type>(Type* value) {
    if (!adds_up_) *value = Type();
    ReadInto(placeholder_.empty() ? OptionText(name_, "yes") : text, *value);
  };
  std::visit(read, ValueIn(all));
}

void Option::Check(const AllOptions& all) const {
  const auto [least, most, open] = limits_;
  const std::vector<std::string_view> choices = Choices();
  const char* const verb =
      std::visit([]<class Type>(Type*) { return List<Type> ? "holds" : "is"; }, ValueIn(all));
  const std::string range = open              ? "above 0"
                            : most < HUGE_VAL ? fmt::format("from {} to {}", least, most)
                                              : fmt::format("of {} or more", least);
  ForEachItem(ValueIn(all), [&]<class Item>(const Item& item) {
    if constexpr (std::is_same_v<Item, std::string>) {
      Refuse(!choices.empty() && std::ranges::count(choices, item) == 0,
             "{} is '{}'; it must be one of {}", name_, item, fmt::join(choices, ", "));
    } else if (const auto number = static_cast<double>(item); limits_.least > -HUGE_VAL) {
      const bool above = limits_.open ? number > limits_.least : number >= limits_.least;
      Refuse(!(above && std::isfinite(number) && number <= limits_.most),
             "{} {} {}; give a {} number {}", name_, verb, item,
             std::is_integral_v<Item> ? "whole" : "finite", range);
    }
  });
  if (rule_ != nullptr) rule_(all);
}

void CheckEach(const AllOptions& all) {
  for (const Option& option : EveryOption()) {
    if (option.IsGiven(all)) option.Check(all);
  }
}

}  // namespace unisum
