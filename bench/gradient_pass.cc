// A dense gradient pass beside a plain read of the same memory, in interleaved rounds.
#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <random>

#include "kernels/instruction_set.h"
#include "problems/linear/linear_problem.h"
#include "support/communicator.h"
#include "support/stopwatch.h"
#include "support/threads.h"

namespace unisum {
namespace {

constexpr std::int64_t kRows = 200'000;
constexpr std::int64_t kColumns = 784;
constexpr int kRounds = 11;

double Seconds(FunctionRef<void()> work) {
  const Stopwatch stopwatch;
  work();
  return stopwatch.seconds();
}

double Median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

// The faster of two ways to read memory: the C library's vector search for an absent byte, and
// touching one byte of each cache line in four streams.
double ReadSeconds(ConstBytes memory, int threads) {
  const double search = Seconds([&] {
    InParallel(threads, [&](int thread) {
      const ConstBytes part = Part(memory, thread, threads);
      if (std::memchr(part.data(), 0xFF, part.size()) != nullptr) std::abort();
    });
  });
  const double touch = Seconds([&] {
    InParallel(threads, [&](int thread) {
      const ConstBytes part = Part(memory, thread, threads);
      const volatile std::byte* const bytes = part.data();
      const std::size_t quarter = part.size() / 4;
      for (std::size_t at = 0; at < quarter; at += 64) {
        for (int stream = 0; stream < 4; ++stream) {
          if (bytes[stream * quarter + at] == std::byte{0xFF}) std::abort();
        }
      }
    });
  });
  return std::min(search, touch);
}

template <class Value>
void Measure(const char* name, ValueType type, int threads) {
  std::vector<Value, AlignedAllocator<Value>> values(kRows * kColumns);
  std::minstd_rand generator;
  for (Value& value : values) value = static_cast<Value>(generator() % 100);
  Shard shard;
  shard.total_rows = kRows;
  shard.classes = {{0, "0"}, {1, "1"}};
  shard.matrix = {.rows = kRows, .columns = kColumns, .type = type, .values = values.data()};
  shard.labels.resize(kRows);
  LinearProblem problem(shard, shard.matrix, MakeLoss("logistic", 2), {}, true, threads);
  const std::vector<double> point(kColumns + 1, 1e-5);
  std::vector<double> gradient(point.size());

  const ConstBytes memory = std::as_bytes(std::span(values));
  std::vector<double> reads;
  std::vector<double> passes;
  for (int round = 0; round < kRounds; ++round) {
    reads.push_back(ReadSeconds(memory, threads));
    passes.push_back(Seconds([&] { problem.AddGradient(problem.rows(), point, gradient, {}); }));
  }
  const double gigabytes = static_cast<double>(memory.size()) / 1e9;
  fmt::print("{:8} {:7} {:9.1f} {:13.1f} {:5.0f}%\n", name, threads, gigabytes / Median(reads),
             gigabytes / Median(passes), 100 * Median(reads) / Median(passes));
}

}  // namespace
}  // namespace unisum

int main() {
  using namespace unisum;
  fmt::print("logistic gradient, {} x {}, {}\n", kRows, kColumns, InstructionSet());
  fmt::print("storage  threads read GB/s gradient GB/s  share\n");
  for (const int threads : {1, UsableCores()}) {
    Measure<double>("double", ValueType::kDouble, threads);
    Measure<float>("float", ValueType::kFloat, threads);
    Measure<std::uint8_t>("byte", ValueType::kByte, threads);
  }
}
