// A whole data set in plain form, gathered from the shards that a communicator has read.
#pragma once

#include <cstdint>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include "data/formats/row_source.h"
#include "data/shard.h"
#include "support/communicator.h"
#include "support/function_ref.h"

namespace unisum {

using Entries = std::vector<std::pair<Column, double>>;  // A row's non-zeros.
using Classes = std::vector<std::pair<double, std::string>>;

struct Grid {
  std::vector<Entries> rows;
  std::vector<double> labels;
  Classes classes;
  std::int64_t features = 0;
  int index_base = 1;
  std::int64_t dropped_values = 0;
  std::string storage;  // Such as "dense byte" or "sparse float, rounded".

  bool operator==(const Grid&) const = default;
};

std::ostream& operator<<(std::ostream& out, const Grid& grid);

// Makes a shard on each rank, checks that they agree, and puts their rows in file order.
Grid Gather(int ranks, FunctionRef<Shard(Comm&)> make_shard);

// For one thread, and otherwise the defaults.
ReadRequest Request(const std::string& path);
Grid ReadGrid(const ReadRequest& request, int ranks = 1);
Grid ReadText(const std::string& text, int ranks = 1);

// The InputError's message, checked to be the same on every rank; empty if there is none.
std::string ReadError(const ReadRequest& request, int ranks = 1);

}  // namespace unisum
