// How fast one core parses LIBSVM text, and loads it into a shard. The text is generated.
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <random>
#include <string>

#include "data/formats/libsvm/parser.h"
#include "data/load/load.h"
#include "support/solo_communicator.h"

namespace unisum {
namespace {

constexpr std::size_t kChunkBytes = 2 << 20;
constexpr int kChunksInFile = 32;
constexpr int kRepeats = 3;

// Rows whose indices rise by random gaps, with `density` of the features present.
struct Workload {
  const char* name;
  int features;
  double density;
  double (*value)(std::mt19937_64&);
};

double Pixel(std::mt19937_64& random) { return static_cast<double>(1 + random() % 255) / 255; }
double TfIdf(std::mt19937_64& random) { return std::lognormal_distribution(-2.7, 0.5)(random); }
double Gaussian(std::mt19937_64& random) { return std::normal_distribution()(random); }
double One(std::mt19937_64& /*random*/) { return 1; }

std::string Generate(const Workload& workload, int digits) {
  std::mt19937_64 random(1);
  std::geometric_distribution gap(workload.density);
  std::string text;
  while (text.size() < kChunkBytes) {
    text += random() % 2 == 0 ? "+1" : "-1";
    for (int index = 1 + gap(random); index <= workload.features; index += 1 + gap(random)) {
      text += fmt::format(" {}:{:.{}g}", index, workload.value(random), digits);
    }
    text += '\n';
  }
  return text;
}

// By processor time, which a busy machine disturbs less than the clock.
double BestMegabytesPerSecond(std::size_t bytes, FunctionRef<void()> work) {
  double best = 0;
  for (int repeat = 0; repeat < kRepeats; ++repeat) {
    const std::clock_t start = std::clock();
    work();
    const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    best = std::max(best, static_cast<double>(bytes) / 1e6 / seconds);
  }
  return best;
}

double ParseSpeed(const std::string& text) {
  TextChunk chunk;
  std::ranges::copy(text, chunk.Resize(std::ssize(text)).begin());
  chunk.Select(0, std::ssize(text));
  LibsvmParser parser(std::nullopt);
  return BestMegabytesPerSecond(kChunksInFile * text.size(), [&] {
    for (int count = 0; count < kChunksInFile; ++count) parser.Parse(chunk);
    if (!parser.fault().empty()) throw std::logic_error(parser.fault());
  });
}

// From a file in the page cache to the packed shard.
double LoadSpeed(const std::string& text) {
  ReadRequest request;
  request.path = std::filesystem::temp_directory_path() / fmt::format("parse_speed.{}", getpid());
  request.options.threads = 1;
  std::ofstream file(request.path);
  for (int count = 0; count < kChunksInFile; ++count) file << text;
  file.close();
  SoloComm team;
  const double speed =
      BestMegabytesPerSecond(kChunksInFile * text.size(), [&] { ReadShard(team, request); });
  std::filesystem::remove(request.path);
  return speed;
}

void Report(const Workload& workload, int digits) {
  const std::string text = Generate(workload, digits);
  fmt::print("{:<10}{:>7}{:>12.0f}{:>12.0f}\n", workload.name, digits, ParseSpeed(text),
             LoadSpeed(text));
}

void ReportAll() {
  fmt::print("{:<10}{:>7}{:>12}{:>12}\n", "text", "digits", "parse MB/s", "load MB/s");
  for (const int digits : {6, 9, 16}) Report({"pixels", 784, 0.5, Pixel}, digits);
  for (const int digits : {6, 9, 16, 17}) Report({"tf-idf", 800'000, 2e-4, TfIdf}, digits);
  Report({"gaussian", 200, 0.999, Gaussian}, 6);
  Report({"binary", 123, 0.11, One}, 1);
}

}  // namespace
}  // namespace unisum

int main() { unisum::ReportAll(); }
