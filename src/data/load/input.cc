#include "data/load/input.h"

#include "data/returns.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// The first of the options for a table's columns that is given; null if none is.
const char* ColumnOption(const DataOptions& options) {
  if (!options.ignore.empty()) return "--ignore";
  if (!options.categorical.empty()) return "--categorical";
  if (!options.text.empty()) return "--text";
  if (!options.cross.empty()) return "--cross";
  if (!options.bins.empty()) return "--bins";
  if (!options.missing.empty()) return "--missing";
  if (!options.not_missing.empty()) return "--not-missing";
  if (options.drop_first) return "--drop-first";
  return options.hash_bits ? "--hash-bits" : options.decimal ? "--decimal" : nullptr;
}

// The same for a table's syntax.
const char* SyntaxOption(const DataOptions& options) {
  if (options.short_rows) return "--short-rows";
  return options.header ? "--header" : options.separator ? "--separator" : nullptr;
}

}  // namespace

Input::Input(Comm& comm, ReadRequest request) : comm_(comm), request_(std::move(request)) {
  Refuse(request_.options.dedicated_coordinator && comm.size() == 1,
         "--dedicated-coordinator leaves no rank to hold the rows; start 2 or more ranks");
  spool_ = Spool::Of(comm, request_.path);
  if (spool_) request_.path = spool_->path();
  Renaming([&] {
    format_ = spool_ ? &FindSpooledPart(comm, request_) : &FindParts(comm, request_);
    CheckOptions();
  });
}

void Input::CheckOptions() const {
  const auto refuse = [&](const char* option, const char* tables) {
    if (option != nullptr)
      throw InputError(fmt::format("{}: {} is for {}, and this is {}", request_.path, option,
                                   tables, format_->name));
  };
  constexpr const char* kAllTables = "CSV and TSV tables, Parquet and Arrow";
  if (!format_->is_table() && !request_.keep.empty()) refuse("--keep", kAllTables);
  if (request_.schema) return;
  if (!format_->is_table()) refuse(ColumnOption(request_.options), kAllTables);
  if (format_->open != OpenTable) refuse(SyntaxOption(request_.options), "CSV and TSV tables");
  Refuse(request_.wants_transitions() && format_->open != OpenHdf5,
         "{}: transitions must be HDF5, with the states in /X, the next states in "
         "/X_next and the rewards in /y",
         request_.path);
}

std::unique_ptr<RowSource> Input::Open(const ReadRequest& request, int threads) const {
  return CompleteReturns(comm_, request, format_->open(comm_, request, threads));
}

void Input::Renaming(FunctionRef<void()> work) const {
  try {
    work();
  } catch (const InputError& error) {
    throw InputError(Renamed(error.what()));
  }
}

std::string WarningOfDroppedValues(const std::string& path, std::int64_t count) {
  return fmt::format(
      "{}: features that the model never saw are ignored; they hold {} of the values", path, count);
}

}  // namespace unisum
