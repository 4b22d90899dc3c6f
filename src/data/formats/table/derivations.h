// What bins and text need to know of all rows. Unlike a column's statistics, it is too large to be
// sent to every rank as it is.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "data/formats/table/cell_block.h"
#include "data/formats/table/detection/layout.h"
#include "data/text/term_counts.h"
#include "support/quantiles.h"

namespace unisum::table {

// By field.
struct Derivations {
  std::map<std::size_t, std::vector<double>> edges;
  std::map<std::size_t, std::shared_ptr<const Vocabulary>> vocabularies;
};

class DerivationTally {
 public:
  // `bins` says how many each field is to have, if any.
  DerivationTally(const Schema& schema, std::span<const int> bins, int threads);

  // Threads may work side by side.
  void Add(const CellBlock& block, int thread);
  // Collective. The result is the same however the rows were split.
  Derivations Agree(Comm& comm, const std::string& path) &&;

 private:
  struct Binned {
    std::size_t field = 0;
    std::int64_t slot = 0;
    int bins = 0;
    std::vector<std::vector<WeightedValue>> values;  // By thread.
  };
  struct Text {
    std::size_t field = 0;
    std::string name;
    std::vector<TermCounts> counts;  // By thread.
  };

  std::int64_t numbers_;
  std::vector<Binned> binned_;
  std::vector<Text> texts_;  // By slot.
};

}  // namespace unisum::table
