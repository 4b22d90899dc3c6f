#include "data/formats/formats.h"

#include <array>
#include <filesystem>
#include <unordered_map>

#include "data/io/byte_stream.h"
#include "data/io/folder_keys.h"
#include "data/io/shared_files.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "support/threads.h"

namespace unisum {
namespace {

// The first that recognises a file reads it.
constexpr std::array kFormats = {
    Format{"HDF5", LooksLikeHdf5, OpenHdf5, OpenHdf5Attribute},
    Format{"Parquet or Arrow", LooksLikeColumns, OpenColumns, OpenTextAttribute},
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
    if (kFormats[index].open == OpenColumns) {
      Refuse(!stream.verbatim(),
             path + ": the file is Parquet or Arrow, compressed as a whole; unpack it first");
      if (among_parts && IsEmptyColumnFile(path)) return {.size = stream.file_size()};
    }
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

}  // namespace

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
    parts.push_back({path, found.size, found.verbatim, request.options.encoding,
                     FolderKeys(request.path, path)});
    std::error_code ignored;
    Refuse(
        format->open != OpenColumns && !parts.back().keys.empty() &&
            std::filesystem::is_directory(request.path, ignored),
        "{}: is in a key=value folder of {}, but only Parquet and Arrow take columns from those; "
        "to do without them, name the files with a pattern, such as 'data/*/part-*'",
        path, request.path);
  }
  if (format == nullptr) {
    throw InputError(files.size() == 1 ? files[0] + ": the file is empty"
                                       : request.path + ": every part is empty");
  }
  for (std::size_t at = 0; at < all.size() && format->open == OpenColumns; ++at)
    Refuse(all[at].size == 0,
           files[at] + ": the file is empty, so it was cut; write it again or remove it");
  if (parts.size() == 1) request.path = parts[0].path;
  return *format;
}

const Format& FindSpooledPart(Comm& comm, ReadRequest& request) {
  Recognition found;
  OnCoordinator(comm, [&] { found = Recognise(request, /*among_parts=*/false); });
  BroadcastMessage(comm, found);
  Refuse(found.format == Recognition::kEmpty, request.path + ": the input is empty");
  const Format& format = kFormats[found.format];
  Refuse(format.open == OpenHdf5 || format.open == OpenColumns,
         "{}: {} is not read from a pipe; name its file", request.path, format.name);
  request.parts = {
      {request.path, found.size, found.verbatim && comm.size() == 1, request.options.encoding}};
  return format;
}

void RefuseArrayOptions(const ReadRequest& request, std::string_view format) {
  const DataOptions& options = request.options;
  if (request.schema || (options.label.empty() && options.features.empty())) return;
  throw InputError(fmt::format("{}: {} does not apply to {}", request.path,
                               options.label.empty() ? "--features" : "--label", format));
}

}  // namespace unisum
