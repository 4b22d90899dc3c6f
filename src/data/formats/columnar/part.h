#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "data/formats/columnar/slice_reader.h"
#include "data/formats/table/table.h"
#include "unisum/dataset.h"

namespace unisum::columnar {

// A file or a rank's frame, with the columns that come from elsewhere after its own: the keys of
// its folders, or the frame's further numbers. Failures are InputErrors that name it.
class Part {
 public:
  Part(const InputPart& input, const std::function<std::unique_ptr<ColumnFile>()>& open,
       std::span<const Frame::Numbers> more = {});

  const std::vector<Type>& types() const { return types_; }
  std::int64_t groups() const { return file_->groups(); }
  bool empty() const { return file_->empty(); }

  // With the first cells of those that are not ignored, if it is `sampled`.
  std::vector<table::Declared> Columns(const ReadRequest& request, bool sampled);

  // With a use for each column.
  void Start(std::int64_t group, std::vector<ColumnFile::Use> uses, std::int64_t batch_rows,
             int threads);
  // Null at the end of the group.
  std::shared_ptr<const Arrays> Next();

  // Gives the file's name to what `work` throws.
  void Reading(FunctionRef<void()> work) const;

 private:
  std::vector<table::Declared> Declarations() const;
  void Sample(const std::vector<std::size_t>& ignored, std::vector<table::Declared>& declared);

  std::string path_;
  std::unique_ptr<ColumnFile> file_;
  std::vector<std::string> names_;
  std::vector<Type> types_;
  std::vector<std::string> keys_;
  std::span<const Frame::Numbers> more_;
  std::vector<ColumnFile::Use> uses_;  // Of the file's own columns.
  std::int64_t rows_given_ = 0;        // Of the group.
};

using OpenPart = std::function<std::unique_ptr<Part>(std::int64_t)>;

// A group is read by one rank, and the groups of all parts go round the ranks in order.
std::unique_ptr<table::Table> MakeTable(Comm& comm, const ReadRequest& request, int threads,
                                        OpenPart open);

}  // namespace unisum::columnar
