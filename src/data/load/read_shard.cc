#include <fmt/core.h>

#include "data/formats/columnar/frame.h"
#include "data/load/attributes.h"
#include "data/load/input.h"
#include "data/load/load.h"
#include "data/returns.h"
#include "data/text_classes.h"
#include "support/messages.h"
#include "support/refuse.h"

namespace unisum {
namespace {

Shard ReadInput(Comm& comm, const Input& input) {
  const auto load = [&](const ReadRequest& request) {
    return LoadShard(comm, request, [&](int threads) { return input.Open(request, threads); });
  };
  const ReadRequest& request = input.request();
  const bool transitions = request.wants_transitions() && input.format().open == OpenHdf5;
  const auto next_states = transitions ? RequestNextStates(comm, request) : std::nullopt;
  Shard shard = load(request);
  if (next_states) shard.next = std::make_shared<const Shard>(load(*next_states));
  NumberTextClasses(shard, request.schema);
  CompleteAttributes(comm, input.format(), request, shard);
  LeaveOutUnexposed(comm, shard);
  if (shard.dropped_values > 0)
    shard.warnings.push_back(WarningOfDroppedValues(shard.source, shard.dropped_values));
  return shard;
}

}  // namespace

Shard ReadShard(Comm& comm, ReadRequest request) {
  const Input input(comm, std::move(request));
  Shard shard;
  input.Renaming([&] { shard = ReadInput(comm, input); });
  shard.source = input.Renamed(shard.source);
  for (std::string& text : shard.notices) text = input.Renamed(text);
  for (std::string& text : shard.warnings) text = input.Renamed(text);
  return shard;
}

Shard ShardOfFrame(Comm& comm, const Frame& frame, ReadRequest request) {
  Refuse(request.wants_transitions() && !request.schema, "transitions cannot come from a frame");
  for (int rank = 0; rank < comm.size(); ++rank)
    request.parts.push_back(
        {comm.size() == 1 ? request.path : fmt::format("{} of rank {}", request.path, rank)});
  std::optional<HeldFrame> held;
  Together(comm, [&] { held.emplace(frame, request.parts[comm.rank()].path); });
  Shard shard = LoadShard(comm, request, [&](int threads) {
    return CompleteReturns(comm, request, held->Open(comm, request, threads));
  });

  std::vector<std::string> class_names = frame.class_names;
  BroadcastMessage(comm, class_names);
  if (class_names.empty() || request.schema) {
    NumberTextClasses(shard, request.schema);
  } else {
    shard.schema.text_classes = class_names;
    NameClasses(shard);
    for (Field& field : shard.schema.fields) {
      if (field.gives_labels()) field.kind = Field::Kind::kClass;
    }
  }
  CompleteAttributes(comm, {.open_attribute = OpenTextAttribute}, request, shard);
  LeaveOutUnexposed(comm, shard);
  return shard;
}

}  // namespace unisum
