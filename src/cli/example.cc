// The tutorial's table.
#include <fmt/core.h>

#include <array>
#include <cmath>
#include <random>

#include "command_table.h"
#include "unisum/unisum.h"

namespace unisum::cli {
namespace {

// Something that is true of a customer, and what it adds to the log odds of leaving.
struct Trait {
  const char* text;
  double effect;
};

constexpr auto kCities =
    std::to_array<Trait>({{"Lyon", 0}, {"Oslo", -0.3}, {"Porto", 0.4}, {"Riga", 0.1}});
constexpr auto kPlans = std::to_array<Trait>({{"basic", 0.6}, {"plus", 0}, {"family", -0.7}});
constexpr auto kTopics =
    std::to_array<const char*>({"support", "the app", "billing", "delivery", "the signal"});
constexpr auto kVerdicts = std::to_array<Trait>({{"is good", -1},
                                                 {"is not good", 1.2},
                                                 {"is bad", 1.5},
                                                 {"is not bad", -0.6},
                                                 {"is too slow", 0.9},
                                                 {"is great", -1.5},
                                                 {"is fine", -0.3}});

std::string CustomersTable() {
  constexpr int kRows = 20'000;
  std::mt19937 random(
      1);  // NOLINT(cert-msc51-cpp): the standard fixes its numbers, unlike a distribution's.
  const auto uniform = [&] { return std::ldexp(static_cast<double>(random()), -32); };
  const auto one_of = [&](const auto& items) { return items[random() % items.size()]; };
  std::string table = "name,months,spend,city,plan,remark,churned\n";
  for (int row = 1; row <= kRows; ++row) {
    const auto months = static_cast<int>(1 + random() % 60);
    const double spend = 10 + 80 * uniform();
    const bool spend_known = uniform() > 0.03;
    const Trait city = one_of(kCities);
    const Trait plan = one_of(kPlans);
    double odds = -1 - 0.04 * months + 0.015 * spend + city.effect + plan.effect;
    std::string remark;
    for (const char* joint : {"", " and "}) {
      const Trait verdict = one_of(kVerdicts);
      remark += fmt::format("{}{} {}", joint, one_of(kTopics), verdict.text);
      odds += verdict.effect;
    }
    table += fmt::format("c{:05},{},{},{},{},{},{}\n", row, months,
                         spend_known ? fmt::format("{:.2f}", spend) : "", city.text, plan.text,
                         remark, uniform() < 1 / (1 + std::exp(-odds)) ? "yes" : "no");
  }
  return table;
}

}  // namespace

void RunExample(const Cluster& cluster, const Arguments& arguments, Console& console) {
  if (arguments.output.empty()) return console.Result(CustomersTable());
  SaveText(cluster, arguments.output, CustomersTable());
  console.Notice("wrote the table to " + arguments.output);
}

}  // namespace unisum::cli
