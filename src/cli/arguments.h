#pragma once

#include <span>
#include <string>

#include "options/option.h"
#include "unisum/cluster.h"

namespace unisum::cli {

struct Command;

// What the command line asks for.
struct Arguments : AllOptions {
  const Command* command = nullptr;  // Null only with `help` or `version`.
  bool version = false;
  std::string data;
  std::string model;
};

// `words` follow the program's name. Throws InputError.
Arguments ParseArguments(std::span<const std::string> words);

// Collective: throws InputError for an output that cannot be written, or that would replace an
// input or another output.
void CheckOutputPaths(const Cluster& cluster, const Arguments& arguments);

}  // namespace unisum::cli
