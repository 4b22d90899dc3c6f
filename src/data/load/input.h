#pragma once

#include <memory>
#include <string>

#include "data/formats/formats.h"
#include "data/io/spool.h"
#include "support/function_ref.h"

namespace unisum {

// A file, the parts of one or a pipe, once its format is known and fits the options.
class Input {
 public:
  Input(Comm& comm, ReadRequest request);  // Collective.

  const ReadRequest& request() const { return request_; }
  const Format& format() const { return *format_; }
  // Collective: the rows of this request, or of one that is made from it.
  std::unique_ptr<RowSource> Open(const ReadRequest& request, int threads) const;

  // A pipe is read from a copy, whose path messages must not show.
  std::string Renamed(const std::string& message) const {
    return spool_ ? spool_->Renamed(message) : message;
  }
  void Renaming(FunctionRef<void()> work) const;

 private:
  void CheckOptions() const;

  Comm& comm_;
  ReadRequest request_;
  std::unique_ptr<Spool> spool_;
  const Format* format_ = nullptr;
};

std::string WarningOfDroppedValues(const std::string& path, std::int64_t count);

}  // namespace unisum
