#pragma once

#include <string>
#include <vector>

namespace unisum {

// The value of an option that picks from a table, with any numbers after it: "box:0:1".
// Every failure is an InputError that names the option, the value and what would do.
class Spec {
 public:
  Spec(std::string option, std::string text);

  // The entry whose `usage`, such as "huber[:DELTA]", starts with this name. The usage also says
  // how many numbers may follow.
  const auto& FindIn(const auto& table) const {
    std::string choices;
    for (const auto& entry : table) {
      if (entry.usage.substr(0, entry.usage.find_first_of(":[")) == name_) {
        ExpectNumbers(entry.usage);
        return entry;
      }
      (choices += choices.empty() ? "" : ", ") += entry.usage;
    }
    Refuse("it is not one of " + choices);
  }

  const std::vector<double>& numbers() const { return numbers_; }

  [[noreturn]] void Refuse(const std::string& reason) const;

 private:
  void ExpectNumbers(std::string_view usage) const;

  std::string option_;
  std::string text_;
  std::string name_;

  std::vector<double> numbers_;
};

}  // namespace unisum
