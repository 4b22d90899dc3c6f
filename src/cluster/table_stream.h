#pragma once

#include <algorithm>
#include <vector>

#include "cluster/coordinator.h"
#include "keys/key_table.h"

namespace unisum {

// Lets rank 0, which alone has the files open, read tables that are spread over the ranks a piece
// at a time. Constructed on every rank.
class TableStream {
 public:
  TableStream(Coordinator& coordinator, std::vector<const KeyTable*> tables)
      : coordinator_(coordinator), tables_(std::move(tables)) {}

  // `own` is rank 0's part of one of the tables. `visit` may throw.
  void operator()(const KeyTable& own, PieceVisitor visit) const {
    visit_ = &visit;
    gather_(std::ranges::find(tables_, &own) - tables_.begin());
  }

 private:
  void Answer(const std::int64_t& table) {
    GatherInPieces(coordinator_.comm(), *tables_[table], [&](const KeyTable& piece) {
      if (!coordinator_.failed()) coordinator_.Guard([&] { (*visit_)(piece); });
    });
  }

  Coordinator& coordinator_;
  std::vector<const KeyTable*> tables_;
  mutable const PieceVisitor* visit_ = nullptr;
  Query<std::int64_t> gather_{coordinator_, this, &TableStream::Answer};
};

}  // namespace unisum
