#include "data/table.h"

#include <gmock/gmock.h>

#include <array>

#include "data/read_shard.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_team.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// All but the rows and labels.
Table Describe(const Shard& shard) {
  constexpr std::array kTypeNames = {"ones", "byte", "float", "double"};
  Table table;
  for (const Class& one : shard.classes) table.classes.emplace_back(one.value, one.name);
  table.features = shard.schema.features;
  table.index_base = shard.schema.index_base;
  table.dropped_values = shard.dropped_values;
  table.storage = shard.matrix.sparse() ? "sparse " : "dense ";
  table.storage += kTypeNames.at(static_cast<int>(shard.matrix.type));
  if (shard.rounded) table.storage += ", rounded";
  return table;
}

}  // namespace

std::ostream& operator<<(std::ostream& out, const Table& table) {
  return out << table.storage << ", " << table.features << " features from " << table.index_base
             << ", " << table.dropped_values << " dropped, classes "
             << testing::PrintToString(table.classes) << ", labels "
             << testing::PrintToString(table.labels) << ", rows "
             << testing::PrintToString(table.rows);
}

Table Gather(int ranks, FunctionRef<Shard(Team&)> make_shard) {
  std::vector<Shard> shards(ranks);
  OnRanks(ranks, [&](Team& team) { shards[team.rank()] = make_shard(team); });

  Table table = Describe(shards[0]);
  table.rows.resize(shards[0].total_rows);
  table.labels.resize(shards[0].total_rows);
  std::int64_t rows = 0;
  std::int64_t values = 0;
  for (const Shard& shard : shards) {
    EXPECT_EQ(Describe(shard), Describe(shards[0]));
    EXPECT_EQ(shard.matrix.columns, table.features);
    rows += shard.matrix.rows;
    values += shard.matrix.stored_values();
    for (std::int64_t place = 0; place < shard.matrix.rows; ++place) {
      const std::int64_t number = shard.deal.Number(place);
      table.labels.at(number) = shard.labels.at(place);
      ForEachEntry(shard.matrix, place, [&](Column column, double value) {
        if (value != 0 || shard.matrix.sparse()) table.rows[number].emplace_back(column, value);
      });
    }
  }
  EXPECT_EQ(rows, shards[0].total_rows);
  EXPECT_EQ(values, shards[0].total_values);
  return table;
}

ReadRequest Request(const std::string& path) {
  ReadRequest request;
  request.path = path;
  request.options.threads = 1;
  return request;
}

Table ReadTable(const ReadRequest& request, int ranks) {
  return Gather(ranks, [&](Team& team) { return ReadShard(team, request); });
}

Table ReadText(const std::string& text, int ranks) {
  const TempFolder folder;
  return ReadTable(Request(folder.Write("data", text)), ranks);
}

std::string ReadError(const ReadRequest& request, int ranks) {
  std::vector<std::string> messages(ranks);
  OnRanks(ranks, [&](Team& team) {
    try {
      ReadShard(team, request);
    } catch (const InputError& error) {
      messages[team.rank()] = error.what();
    }
  });
  EXPECT_THAT(messages, testing::Each(messages[0]));
  return messages[0];
}

}  // namespace unisum
