// What the core asks of Arrow's library, which it loads as a plug-in and only when it must.
// Any call may throw a std::exception, whose text does not name the file.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "unisum/arrow_abi.h"

namespace unisum {

// An empty ArrowSchema or ArrowArray, which is released with its last owner.
template <class Struct>
std::shared_ptr<Struct> MakeReleased() {
  return {new Struct{}, [](Struct* held) {
            if (held->release != nullptr) held->release(held);
            delete held;
          }};
}

// Consecutive rows, as a struct of all columns or of those in use.
struct ArrowBatch {
  std::shared_ptr<ArrowSchema> type;
  std::shared_ptr<ArrowArray> data;
};

// A file of typed columns, in groups of rows that can be read apart.
class ColumnFile {
 public:
  enum class Use : std::uint8_t { kNone, kValues, kCategories };

  virtual ~ColumnFile() = default;

  virtual const ArrowSchema& type() const = 0;
  virtual std::int64_t groups() const = 0;
  virtual bool empty() const = 0;

  // With a use for each column. Batches may have any number of rows, whatever is asked for.
  virtual void Start(std::int64_t group, std::span<const Use> uses, std::int64_t batch_rows,
                     int threads) = 0;
  virtual std::optional<ArrowBatch> Next() = 0;
};

class ParquetOutput {
 public:
  // Either doubles, or texts that are read as the column's type.
  struct Cells {
    std::vector<double> numbers;
    std::vector<std::optional<std::string_view>> texts;
  };

  virtual ~ParquetOutput() = default;

  virtual void Write(std::span<const Cells> columns) = 0;
  virtual void Close() = 0;
};

class ArrowPlugin {
 public:
  // Its number changes with anything in this file.
  static constexpr const char* kEntry = "unisum_arrow_plugin_1";

  virtual ~ArrowPlugin() = default;

  // Parquet, or Arrow's file or stream format.
  virtual std::unique_ptr<ColumnFile> Open(const std::string& path) const = 0;
  // The types are written as in ArrowSchema::format.
  virtual std::unique_ptr<ParquetOutput> Create(const std::string& path,
                                                std::span<const std::string> names,
                                                std::span<const std::string> types) const = 0;
};

// If there is none, throws an InputError that says how to get it for `path`.
const ArrowPlugin& LoadArrowPlugin(const std::string& path);

}  // namespace unisum
