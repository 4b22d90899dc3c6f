#include "data/formats/table/plain_decimal.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <random>

namespace unisum::table {
namespace {

// Whether the number was read. If so, it must be what strtod gives.
bool ReadsLikeStrtod(const std::string& number) {
  const std::string margin(32, '7');
  const std::string text = margin + number + ',' + margin;
  const char* const first = text.data() + margin.size();
  double value = 0;
  const char* const end = ReadPlainDecimal(first, '.', value);
  if (end == nullptr) return false;
  EXPECT_EQ(end, first + number.size()) << number;
  EXPECT_EQ(value, std::strtod(number.c_str(), nullptr)) << number;
  return true;
}

TEST(PlainDecimal, AnyDigitsGiveTheNearestDouble) {
  std::mt19937_64 random(1);
  int read = 0;
  for (int trial = 0; trial < 200'000; ++trial) {
    std::string number(random() % 4 == 0 ? random() % 12 : 0, '0');
    for (auto count = 1 + random() % 21; count > 0; --count) number += "0123456789"[random() % 10];
    if (random() % 4 > 0) number.insert(random() % (number.size() + 1), ".");
    read += ReadsLikeStrtod((random() % 2 == 0 ? "-" : "") + number) ? 1 : 0;
  }
  EXPECT_GT(read, 170'000);
}

TEST(PlainDecimal, NearlyMidwayBetweenTwoDoublesIsNotRoundedTwice) {
  std::mt19937_64 random(2);
  int read = 0;
  for (int trial = 0; trial < 50'000; ++trial) {
    const double below = std::uniform_real_distribution(1.0, 8.0)(random);
    const long double midway = (static_cast<long double>(below) + std::nextafter(below, 9.0)) / 2;
    read += ReadsLikeStrtod(fmt::format("{:.18f}", midway)) ? 1 : 0;
  }
  EXPECT_GT(read, 1000);
}

}  // namespace
}  // namespace unisum::table
