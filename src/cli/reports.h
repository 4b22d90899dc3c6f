// Each result as text for people and as a line of JSON for programs.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "unisum/compare.h"
#include "unisum/inspect.h"
#include "unisum/predict.h"
#include "unisum/train.h"
#include "unisum/tune.h"

namespace unisum::cli {

// What a page shows of a fitted model.
struct ModelView {
  std::vector<Fact> facts;
  std::vector<Decile> deciles;
  bool held_out = false;  // Whether those are of the test rows.
};

struct TrainingReport {
  Summary summary;
  std::int64_t rows = 0;
  std::int64_t features = 0;
  int ranks = 1;
  double load_seconds = 0;
  double total_seconds = 0;
  std::optional<Evaluation> test;
  std::optional<Evaluation> portfolio;  // On the training rows.
  std::optional<ModelView> view;
};

struct TuningReport {
  std::string data;  // The path.
  TuneOptions options;
  std::vector<PathPoint> path;
  std::int64_t best = 0;
  double seconds = 0;  // For the path and the refit.
  TrainingReport refit;
};

struct EvaluationReport {
  Evaluation evaluation;
  std::vector<std::string> classes;
};

struct ComparisonReport {
  std::string command;
  std::string data;  // The path.
  std::int64_t rows = 0;
  std::int64_t features = 0;
  int ranks = 1;
  Comparison comparison;
  std::optional<ModelView> view;  // Of the one run of `train`.
};

// "1 row", "2 rows".
std::string Counted(std::int64_t count, const char* noun);

// The features' names, or else their numbers from 1.
std::vector<std::string> FeatureNames(const Model& model);

std::string AsText(const TrainingReport& report);
std::string AsText(const ComparisonReport& report);
std::string AsText(const TuningReport& report);
std::string AsText(const EvaluationReport& report);
std::string AsText(std::span<const Fact> facts);

std::string AsJson(const TrainingReport& report);
std::string AsJson(const ComparisonReport& report);
std::string AsJson(const TuningReport& report);
std::string AsJson(const EvaluationReport& report);
std::string AsJson(std::span<const Fact> facts);
std::string AsJson(const Progress& progress);

// The scripts in pages/, which the build embeds.
namespace embedded {
extern const std::string_view kComparisonJs, kTuningJs;
}  // namespace embedded

// A self-contained page on which `script` draws `json`, with the help of Chart.js and
// pages/toolkit.js and pages/model.js.
std::string Page(std::string_view script, std::string_view json);

}  // namespace unisum::cli
