#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "data/formats/formats.h"
#include "data/load/file_order.h"
#include "support/agreement.h"

namespace unisum {

// An attribute that is stored apart from the rows, taken in step with them, so that no rank holds
// all of it. Every call is collective, and its values last until the next.
class AttributeStream {
 public:
  AttributeStream(Comm& comm, OpenAttribute* open, const ReadRequest& request,
                  const Attribute& attribute)
      : comm_(comm), attribute_(attribute) {
    OnCoordinator(comm, [&] { source_ = open(request, attribute); });
  }

  const Attribute& attribute() const { return attribute_; }

  std::span<const double> Next(std::int64_t rows) {
    piece_.resize(rows);
    OnCoordinator(comm_, [&] { source_->Read(piece_); });
    BroadcastArray(comm_, piece_);
    return piece_;
  }

  // For each of this rank's blocks of a round, given how many rows they have.
  std::vector<std::span<const double>> NextRound(const std::vector<std::int64_t>& rows) {
    std::int64_t total = 0;
    const std::vector<std::int64_t> starts = Starts(comm_, rows, total);
    const std::span<const double> all = Next(total);
    std::vector<std::span<const double>> own;
    for (std::size_t block = 0; block < rows.size(); ++block)
      own.push_back(all.subspan(starts[block], rows[block]));
    return own;
  }

  // Throws InputError if values are left. Returns where they were, on the coordinator.
  std::string End() {
    OnCoordinator(comm_, [&] { source_->End(); });
    return source_ ? source_->Where() : "";
  }

 private:
  Comm& comm_;
  const Attribute& attribute_;
  std::unique_ptr<AttributeSource> source_;
  std::vector<double> piece_;
};

}  // namespace unisum
