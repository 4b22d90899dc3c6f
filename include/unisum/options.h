// Each field is the command line's option of the same name. An empty one takes its default.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace unisum {

struct DataOptions {
  std::string label;     // A table's column; a path inside an HDF5 file; or IDX's labels file.
  std::string features;  // HDF5: the features' path in the file.
  std::string weight;    // A table's column; a path inside an HDF5 file; or a text file of them.
  // "double" keeps every value as read; "auto" lets a large file be held in single precision.
  std::string precision = "auto";
  int threads = 0;  // 0 takes this rank's share of the cores.
  // As ProblemOptions::kind: returns and transitions are read in their own ways.
  std::string problem;
  bool dedicated_coordinator = false;  // Rank 0 takes no rows.
  bool labelled = true;                // Rows that are only to be predicted need no labels.

  // For tables. Columns go by name or by number from 1, and lists have commas between their items.
  std::string ignore;
  std::string categorical;
  std::string missing;
  std::optional<int> hash_bits;
  std::optional<bool> header;
  std::optional<char> separator;
  std::optional<char> decimal;
  std::string encoding;
  std::string not_missing;
  bool short_rows = false;
  bool drop_first = false;

  // Each is named as `weight` is. A row's score gains the offset, and the exposure's logarithm.
  std::string offset;
  std::string exposure;

  // For tables.
  std::string text;   // Columns of free text.
  std::string cross;  // "A:B,..."
  std::string bins;   // "COLUMN:N,..."
};

struct ProblemOptions {
  std::string loss;
  std::optional<double> l2;
  std::optional<double> l1;
  bool intercept = true;
  std::string constraint;
  std::string class_weight;  // "balanced", or "LABEL=W,...".
  std::vector<int> hidden;
  std::string activation;
  std::string kind;  // --problem
  std::optional<double> risk_aversion;
  std::optional<double> discount;
  std::optional<int> levels;
  bool standardize = false;
  bool chooses_l2 = false;  // --l2 auto

  // For linear models. A name is that of a table's column, or of a feature.
  std::string penalty_factors;  // "NAME=F,..."
  std::string bounds;           // "NAME=LO:HI,..."
  std::optional<double> group_l1;
  std::string groups;           // A file with a word for each feature.
  std::string standard_errors;  // "classical" or "robust"
};

struct MethodOptions {
  static constexpr std::int64_t kFullBatch = -1;

  std::string name = "auto";
  std::optional<std::int64_t> batch_size;
  std::optional<double> step;
  std::optional<double> step_decay;
  std::string average;
  std::optional<double> diameter;
  std::uint64_t seed = 0;
  std::string init;  // A model file to start from.
  std::string aprox_model;
  std::string geometry;
  std::string snapshot;
  std::optional<double> epsilon;
  // For aprox, in place of a geometry: M in the divergence (u - x)' M (u - x) / 2. It is features x
  // features, row by row, symmetric and positive definite. The command line has no such option.
  std::vector<double> mahalanobis;
};

struct StoppingOptions {
  double tol = 1e-4;
  std::optional<double> epochs;
  std::optional<std::int64_t> iterations;
  std::optional<double> max_seconds;
  std::optional<std::int64_t> check_every;
};

struct ClusterOptions {
  int threads = 0;  // 0 takes this rank's share of the cores.
  std::string exchange = "auto";
  int servers = 0;  // 0 takes every rank for a wide sparse model, and else the first.
  std::optional<std::int64_t> staleness;
  // Leaves a wide sparse result in slices, as Model::LoadSlices does. The command line always does.
  bool slices_model = false;
  std::optional<int> local_steps;
  std::optional<int> low_rank;
};

struct SavingOptions {
  std::string checkpoint;
  // --checkpoint-every, in one unit or the other.
  std::optional<double> every_seconds;
  std::optional<std::int64_t> every_iterations;
  bool resume = false;
};

struct TrainOptions {
  ProblemOptions problem;
  MethodOptions method;
  StoppingOptions stopping;
  ClusterOptions cluster;
  SavingOptions saving;
};

}  // namespace unisum
