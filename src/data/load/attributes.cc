#include "data/load/attributes.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "data/load/attribute_stream.h"
#include "support/agreement.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// Returns where the values were.
std::string DealAttribute(Comm& comm, const Format& format, const ReadRequest& request,
                          const Attribute& attribute, Shard& shard) {
  constexpr std::int64_t kPieceRows = 1 << 16;
  AttributeStream stream(comm, format.open_attribute, request, attribute);
  Together(comm, [&] { shard[attribute].resize(shard.labels.size()); });
  for (std::int64_t first = 0; first < shard.total_rows; first += kPieceRows) {
    const auto piece = stream.Next(std::min(kPieceRows, shard.total_rows - first));
    for (std::int64_t i = 0; i < std::ssize(piece); ++i) {
      if (shard.deal.Owns(first + i)) shard[attribute][shard.deal.Place(first + i)] = piece[i];
    }
  }
  shard.has[attribute] = true;
  return stream.End();
}

void CompleteAttribute(Comm& comm, const Format& format, const ReadRequest& request,
                       const Attribute& attribute, Shard& shard) {
  const std::string& asked = request.options.*attribute.source;
  // The schema is a model's, or that of a data set that was converted with the attribute.
  const bool implied = attribute.shift != nullptr && (shard.schema.*attribute.shift).used;
  if (asked.empty() && !implied && !shard.has[attribute]) return;
  const bool in_column = shard.has[attribute];
  const std::string where =
      in_column ? shard.source : DealAttribute(comm, format, request, attribute, shard);
  if (attribute.shift != nullptr && !request.schema)
    shard.schema.*attribute.shift = {true, format.open == OpenHdf5 ? asked : ""};

  const bool positive =
      std::ranges::any_of(shard[attribute], [](double value) { return value > 0; });
  if (!attribute.measures || !shard.labelled || OnAnyRank(comm, positive)) return;
  OnCoordinator(comm, [&] {
    throw InputError(fmt::format("{}: every {}{} is 0", where, attribute.name,
                                 in_column && !asked.empty() ? " in column " + asked : ""));
  });
}

}  // namespace

void CompleteAttributes(Comm& comm, const Format& format, const ReadRequest& request,
                        Shard& shard) {
  for (const Attribute& attribute : kOptionalAttributes)
    CompleteAttribute(comm, format, request, attribute, shard);
}

void LeaveOutUnexposed(Comm& comm, Shard& shard) {
  if (!shard.has.exposures || !shard.labelled) return;
  std::array<double, 3> counts{};
  auto& [unexposed, with_claim, counted] = counts;
  for (std::int64_t place = 0; place < std::ssize(shard.labels); ++place) {
    counted += shard.Counts(place) ? 1 : 0;
    if (shard.Exposed(place)) continue;
    ++unexposed;
    with_claim += shard.labels[place] > 0 ? 1 : 0;
  }
  comm.AllSum(counts);
  Refuse(counted == 0, "{}: every row has the exposure 0 or the weight 0", shard.source);
  shard.unexposed_rows = std::llround(unexposed);
  if (unexposed == 0) return;
  shard.notices.push_back(
      fmt::format("{}: the rows of exposure 0 are left out of any fit or measure: {:.0f}, of which "
                  "{:.0f} had a claim, which is a label above 0",
                  shard.source, unexposed, with_claim));
}

}  // namespace unisum
