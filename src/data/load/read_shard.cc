#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <unordered_map>

#include "data/formats/formats.h"
#include "data/io/byte_stream.h"
#include "data/io/shared_files.h"
#include "data/io/spool.h"
#include "data/load/load.h"
#include "data/returns.h"
#include "data/text_classes.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "support/threads.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

struct Format {
  const char* name;
  decltype(&LooksLikeLibsvm) recognises;
  decltype(&OpenLibsvm) open;
  OpenAttribute* open_attribute;
};

// The first that recognises a file reads it.
constexpr std::array kFormats = {
    Format{"HDF5", LooksLikeHdf5, OpenHdf5, OpenHdf5Attribute},
    Format{"IDX", LooksLikeIdx, OpenIdx, OpenTextAttribute},
    Format{"a table", LooksLikeTable, OpenTable, OpenTextAttribute},
    Format{"LIBSVM text", LooksLikeLibsvm, OpenLibsvm, OpenTextAttribute},
};

// What the start of a file tells.
struct Recognition {
  static constexpr int kEmpty = -1;

  int format = kEmpty;
  std::int64_t size = 0;
  bool verbatim = true;
  TableHeading heading;  // Of a part that is text.

  void serialize(auto& archive, unsigned /*version*/) { archive& format& size& verbatim& heading; }
};

Recognition Recognise(const ReadRequest& request, bool among_parts) {
  constexpr std::size_t kSignatureBytes = 512;
  constexpr std::size_t kHeadBytes = 1 << 14;
  const std::string& path = request.path;
  ByteStream stream(path, request.options.encoding);
  std::string head(kHeadBytes, '\0');
  head.resize(stream.Read(head));
  // The start alone tells text from binary. A later zero byte or fault is left to the reader, which
  // can say where it is.
  if (head.size() < kSignatureBytes && !stream.fault().empty()) {
    throw InputError(path + ": " + stream.fault());
  }
  const bool blank = head.size() < kHeadBytes && stream.fault().empty() &&
                     head.find_first_not_of(" \t\r\n") == std::string::npos;
  const bool binary = head.find('\0') != std::string::npos;
  const bool whole = head.size() < kHeadBytes;
  std::string foreign = DescribeForeignBinary(head);
  if (!binary && foreign.empty() && !request.options.separator) foreign = DescribeForeignText(head);
  Refuse(!foreign.empty() && !LooksLikeHdf5(request, head), path + ": " + foreign);
  head.resize(std::min(head.size(), head.find('\0', kSignatureBytes)));
  if (head.empty() || (among_parts && blank)) return {};
  for (int index = 0; index < std::ssize(kFormats); ++index) {
    if (!kFormats[index].recognises(request, head)) continue;
    TableHeading heading;
    if (among_parts && kFormats[index].open == OpenTable)
      heading = HeadingOfTable(head).value_or(heading);
    heading.alone &= whole;
    return {index, stream.file_size(), stream.verbatim(), heading};
  }
  throw InputError(
      path + ": the file is not LIBSVM text, IDX or uncompressed HDF5, nor a CSV or TSV table" +
      (binary ? "; it holds a NUL byte, which text does not" : ""));
}

// Spark writes the header into a part with no rows too. A lone line with figures could as well be a
// row, unless several parts start with it.
void PassOverLoneHeaders(std::vector<Recognition>& parts) {
  std::unordered_map<std::string, int> starts;
  for (const Recognition& part : parts) {
    if (!part.heading.alone) ++starts[part.heading.line];
  }
  for (Recognition& part : parts) {
    if (part.heading.alone && starts[part.heading.line] >= (part.heading.has_figures ? 2 : 1))
      part.format = Recognition::kEmpty;
  }
}

// Collective: fills in the request's parts, and returns the format that they share.
const Format& FindParts(Comm& comm, ReadRequest& request) {
  const std::vector<std::string> files = SharedFiles(comm, request.path);
  std::vector<Recognition> mine;
  Together(comm, [&] {
    ReadRequest one = request;
    for (const std::string& file : Part(std::span(files), comm.rank(), comm.size())) {
      one.path = file;
      mine.push_back(Recognise(one, files.size() > 1));
    }
  });

  std::vector<InputPart>& parts = request.parts;
  const Format* format = nullptr;
  auto file = files.begin();
  std::vector<Recognition> all = AllConcatenated(comm, mine);
  if (request.options.header != false) PassOverLoneHeaders(all);
  for (const Recognition& found : all) {
    const std::string& path = *file++;
    if (found.format == Recognition::kEmpty) continue;
    if (format != nullptr && format != &kFormats[found.format]) {
      throw InputError(fmt::format("{}: is {}, but {} is {}; all parts must have one format", path,
                                   kFormats[found.format].name, parts[0].path, format->name));
    }
    format = &kFormats[found.format];
    parts.push_back({path, found.size, found.verbatim, request.options.encoding});
  }
  if (format == nullptr) {
    throw InputError(files.size() == 1 ? files[0] + ": the file is empty"
                                       : request.path + ": every part is empty");
  }
  if (parts.size() == 1) request.path = parts[0].path;
  return *format;
}

// Collective: the same for a copy of a pipe, which the coordinator hands out as it does a stream.
const Format& FindSpooledPart(Comm& comm, ReadRequest& request) {
  Recognition found;
  OnCoordinator(comm, [&] { found = Recognise(request, /*among_parts=*/false); });
  BroadcastMessage(comm, found);
  Refuse(found.format == Recognition::kEmpty, request.path + ": the input is empty");
  const Format& format = kFormats[found.format];
  Refuse(format.open == OpenHdf5, request.path + ": HDF5 is not read from a pipe; name its file");
  request.parts = {
      {request.path, found.size, found.verbatim && comm.size() == 1, request.options.encoding}};
  return format;
}

// The first of the options for a table's columns that is given; null if none is.
const char* ColumnOption(const DataOptions& options) {
  if (!options.ignore.empty()) return "--ignore";
  if (!options.categorical.empty()) return "--categorical";
  if (!options.missing.empty()) return "--missing";
  if (!options.not_missing.empty()) return "--not-missing";
  if (options.short_rows) return "--short-rows";
  if (options.hash_bits) return "--hash-bits";
  if (options.header) return "--header";
  return options.separator ? "--separator" : options.decimal ? "--decimal" : nullptr;
}

// The values go round a piece at a time, so that no rank holds them all. Returns where they were.
std::string DealAttribute(Comm& comm, const Format& format, const ReadRequest& request,
                          const Attribute& attribute, Shard& shard) {
  constexpr std::int64_t kPieceRows = 1 << 16;
  std::unique_ptr<AttributeSource> source;
  Together(comm, [&] {
    if (comm.is_coordinator()) source = format.open_attribute(request, attribute, shard.total_rows);
    shard[attribute].resize(shard.labels.size());
  });
  std::vector<double> piece;
  for (std::int64_t first = 0; first < shard.total_rows; first += kPieceRows) {
    piece.resize(std::min(kPieceRows, shard.total_rows - first));
    OnCoordinator(comm, [&] { source->Read(piece); });
    BroadcastArray(comm, piece);
    for (std::int64_t i = 0; i < std::ssize(piece); ++i) {
      if (shard.deal.Owns(first + i)) shard[attribute][shard.deal.Place(first + i)] = piece[i];
    }
  }
  shard.has[attribute] = true;
  return source ? source->Where() : "";
}

// Reads the attribute if it was asked for and did not come with the rows.
void CompleteAttribute(Comm& comm, const Format& format, const ReadRequest& request,
                       const Attribute& attribute, Shard& shard) {
  const std::string& asked = request.options.*attribute.source;
  if (asked.empty() && !shard.has[attribute]) return;
  const bool in_column = shard.has[attribute];
  const std::string where =
      in_column ? shard.source : DealAttribute(comm, format, request, attribute, shard);
  const bool positive =
      std::ranges::any_of(shard[attribute], [](double value) { return value > 0; });
  if (!attribute.measures || OnAnyRank(comm, positive)) return;
  OnCoordinator(comm, [&] {
    throw InputError(fmt::format("{}: every {}{} is 0", where, attribute.name,
                                 in_column ? " in column " + asked : ""));
  });
}

Shard Load(Comm& comm, const Format& format, const ReadRequest& request) {
  return LoadShard(comm, request, [&](int threads) {
    std::unique_ptr<RowSource> source = format.open(comm, request, threads);
    if (request.wants_returns()) source = CompleteReturns(comm, request, std::move(source));
    return source;
  });
}

Shard ReadAs(Comm& comm, const Format& reader, const ReadRequest& request) {
  if (const char* option = ColumnOption(request.options);
      option != nullptr && reader.open != OpenTable && !request.schema) {
    throw InputError(fmt::format("{}: {} is for CSV and TSV tables, and this is {}", request.path,
                                 option, reader.name));
  }
  const bool transitions = request.wants_transitions() && reader.open == OpenHdf5;
  Refuse(request.wants_transitions() && !transitions && !request.schema,
         "{}: transitions must be HDF5, with the states in /X, the next states in "
         "/X_next and the rewards in /y",
         request.path);
  const auto next_states = transitions ? RequestNextStates(comm, request) : std::nullopt;
  Shard shard = Load(comm, reader, request);
  if (next_states) shard.next = std::make_shared<const Shard>(Load(comm, reader, *next_states));
  NumberTextClasses(shard, request.schema);
  for (const Attribute& attribute : kOptionalAttributes)
    CompleteAttribute(comm, reader, request, attribute, shard);
  if (shard.dropped_values > 0) {
    shard.warnings.push_back(
        fmt::format("{}: features that the model never saw are ignored; they hold {} of the values",
                    shard.source, shard.dropped_values));
  }
  return shard;
}

}  // namespace

void RefuseArrayOptions(const ReadRequest& request, std::string_view format) {
  const DataOptions& options = request.options;
  if (request.schema || (options.label.empty() && options.features.empty())) return;
  throw InputError(fmt::format("{}: {} does not apply to {}", request.path,
                               options.label.empty() ? "--features" : "--label", format));
}

Shard ReadShard(Comm& comm, ReadRequest request) {
  Refuse(request.options.dedicated_coordinator && comm.size() == 1,
         "--dedicated-coordinator leaves no rank to hold the rows; start 2 or more ranks");
  const std::unique_ptr<Spool> spool = Spool::Of(comm, request.path);
  if (!spool) return ReadAs(comm, FindParts(comm, request), request);

  request.path = spool->path();
  try {
    Shard shard = ReadAs(comm, FindSpooledPart(comm, request), request);
    shard.source = spool->Renamed(shard.source);
    for (std::string& text : shard.notices) text = spool->Renamed(text);
    for (std::string& text : shard.warnings) text = spool->Renamed(text);
    return shard;
  } catch (const InputError& error) {
    throw InputError(spool->Renamed(error.what()));
  }
}

}  // namespace unisum
