#pragma once

#include <span>
#include <string>

#include "unisum/compare.h"
#include "unisum/tune.h"

namespace unisum::cli {

struct Command;

// What the command line asks for. A path that was not given is empty.
struct Arguments {
  const Command* command = nullptr;  // Null only with `help` or `version`.
  bool help = false;
  bool version = false;

  std::string data;
  std::string model;
  std::string test;
  std::string test_features;
  std::string test_label;
  std::string output;
  std::string trace;
  std::string report;

  DataOptions reading;
  TrainOptions training;
  CompareOptions comparing;  // Less the shared options, which are in `training`.
  TuneOptions tuning;        // Likewise.
  std::string format;
  double timeout = 0;
  bool probabilities = false;
  bool json = false;
  bool quiet = false;
};

// `words` follow the program's name. Throws InputError.
Arguments ParseArguments(std::span<const std::string> words);

}  // namespace unisum::cli
