// The input formats. A new one is a source file, two functions here and a line in formats.cc.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "data/formats/row_source.h"
#include "support/communicator.h"

namespace unisum {

// `head` is the start of the file's contents, decompressed.
bool LooksLikeHdf5(const ReadRequest& request, std::string_view head);
bool LooksLikeColumns(const ReadRequest& request, std::string_view head);  // Parquet or Arrow.
bool LooksLikeIdx(const ReadRequest& request, std::string_view head);
bool LooksLikeTable(const ReadRequest& request, std::string_view head);
bool LooksLikeLibsvm(const ReadRequest& request, std::string_view head);

// A table's first line, by which a part that has only the header is known.
struct TableHeading {
  std::string line;
  bool has_figures = false;
  bool alone = false;  // Nothing follows it in `head`.

  void serialize(auto& archive, unsigned /*version*/) { archive& line& has_figures& alone; }
};
std::optional<TableHeading> HeadingOfTable(std::string_view head);

bool IsEmptyColumnFile(const std::string& path);

// For a format that unisum does not read: its name and what to do. Empty if it is not known.
std::string DescribeForeignBinary(std::string_view head);
std::string DescribeForeignText(std::string_view head);

// Collective.
std::unique_ptr<RowSource> OpenHdf5(Comm& comm, const ReadRequest& request, int threads);
std::unique_ptr<RowSource> OpenColumns(Comm& comm, const ReadRequest& request, int threads);
std::unique_ptr<RowSource> OpenIdx(Comm& comm, const ReadRequest& request, int threads);
std::unique_ptr<RowSource> OpenTable(Comm& comm, const ReadRequest& request, int threads);
std::unique_ptr<RowSource> OpenLibsvm(Comm& comm, const ReadRequest& request, int threads);

// For a format that has no named arrays: throws if --label or --features names one.
void RefuseArrayOptions(const ReadRequest& request, std::string_view format);

// Collective: the request that reads the next states of transitions in HDF5, once their shape is
// checked. None if data for a model have none, as predictions do not need them.
std::optional<ReadRequest> RequestNextStates(Comm& comm, const ReadRequest& request);

// An attribute that is stored apart from the rows: a value for each, in file order. A bad one, or a
// wrong count, is an InputError that names the place. Only the coordinator reads it.
class AttributeSource {
 public:
  virtual ~AttributeSource() = default;
  virtual std::string Where() const = 0;
  // Fills `values` with those of the next rows.
  virtual void Read(std::vector<double>& values) = 0;
  // After the last row.
  virtual void End() {}
};

// From where the request's options say.
using OpenAttribute = std::unique_ptr<AttributeSource>(const ReadRequest& request,
                                                       const Attribute& attribute);
OpenAttribute OpenHdf5Attribute, OpenTextAttribute;

struct Format {
  const char* name;
  decltype(&LooksLikeLibsvm) recognises;
  decltype(&OpenLibsvm) open;
  OpenAttribute* open_attribute;

  bool is_table() const { return open == OpenTable || open == OpenColumns; }
};

// Collective: fills in the request's parts, and returns the format that they share.
const Format& FindParts(Comm& comm, ReadRequest& request);
// The same for a copy of a pipe, which the coordinator hands out as it does a stream.
const Format& FindSpooledPart(Comm& comm, ReadRequest& request);

}  // namespace unisum
