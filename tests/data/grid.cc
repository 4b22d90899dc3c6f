#include "data/grid.h"

#include <gmock/gmock.h>

#include <array>

#include "data/load/load.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "options/option.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// All but the rows and labels.
Grid Describe(const Shard& shard) {
  constexpr std::array kTypeNames = {"ones", "byte", "float", "double"};
  Grid grid;
  for (const Class& one : shard.classes) grid.classes.emplace_back(one.value, one.name);
  grid.features = shard.schema.features;
  grid.index_base = shard.schema.index_base;
  grid.dropped_values = shard.dropped_values;
  grid.storage = shard.matrix.sparse() ? "sparse " : "dense ";
  grid.storage += kTypeNames.at(static_cast<int>(shard.matrix.type));
  if (shard.rounded) grid.storage += ", rounded";
  return grid;
}

}  // namespace

std::ostream& operator<<(std::ostream& out, const Grid& grid) {
  return out << grid.storage << ", " << grid.features << " features from " << grid.index_base
             << ", " << grid.dropped_values << " dropped, classes "
             << testing::PrintToString(grid.classes) << ", labels "
             << testing::PrintToString(grid.labels) << ", rows "
             << testing::PrintToString(grid.rows);
}

Grid Gather(int ranks, FunctionRef<Shard(Comm&)> make_shard) {
  std::vector<Shard> shards(ranks);
  OnRanks(ranks, [&](Comm& team) { shards[team.rank()] = make_shard(team); });

  Grid grid = Describe(shards[0]);
  grid.rows.resize(shards[0].total_rows);
  grid.labels.resize(shards[0].total_rows);
  std::int64_t rows = 0;
  std::int64_t values = 0;
  for (const Shard& shard : shards) {
    EXPECT_EQ(Describe(shard), Describe(shards[0]));
    EXPECT_EQ(shard.matrix.columns, grid.features);
    rows += shard.matrix.rows;
    values += shard.matrix.stored_values();
    for (std::int64_t place = 0; place < shard.matrix.rows; ++place) {
      const std::int64_t number = shard.deal.Number(place);
      grid.labels.at(number) = shard.labels.at(place);
      ForEachEntry(shard.matrix, place, [&](Column column, double value) {
        if (value != 0 || shard.matrix.sparse()) grid.rows[number].emplace_back(column, value);
      });
    }
  }
  EXPECT_EQ(rows, shards[0].total_rows);
  EXPECT_EQ(values, shards[0].total_values);
  return grid;
}

ReadRequest Request(const std::string& path) {
  ReadRequest request;
  request.path = path;
  request.options.threads = 1;
  return request;
}

Grid ReadGrid(const ReadRequest& request, int ranks) {
  return Gather(ranks, [&](Comm& team) { return ReadShard(team, request); });
}

Grid ReadText(const std::string& text, int ranks) {
  const TempFolder folder;
  return ReadGrid(Request(folder.Write("data", text)), ranks);
}

std::string ReadError(const ReadRequest& request, int ranks) {
  std::vector<std::string> messages(ranks);
  OnRanks(ranks, [&](Comm& team) {
    try {
      CheckEach({.reading = request.options});
      ReadShard(team, request);
    } catch (const InputError& error) {
      messages[team.rank()] = error.what();
    }
  });
  EXPECT_THAT(messages, testing::Each(messages[0]));
  return messages[0];
}

}  // namespace unisum
