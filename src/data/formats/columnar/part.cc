#include "data/formats/columnar/part.h"

#include <algorithm>
#include <cstring>
#include <nlohmann/json.hpp>
#include <set>

#include "data/column_names.h"
#include "support/refuse.h"

namespace unisum::columnar {
namespace {

// What pandas notes of a frame in a schema's metadata.
struct PandasNotes {
  std::set<std::string> index;
  std::set<std::string> categories;  // Parquet itself keeps only those of text as such.
};

PandasNotes NotesOfPandas(const char* metadata) {
  const auto take_count = [&] {
    std::int32_t count = 0;
    std::memcpy(&count, std::exchange(metadata, metadata + sizeof(count)), sizeof(count));
    return count;
  };
  const auto take_text = [&] {
    const std::int32_t size = take_count();
    return std::string_view(std::exchange(metadata, metadata + size), size);
  };
  PandasNotes notes;
  for (std::int32_t pairs = metadata != nullptr ? take_count() : 0; pairs > 0; --pairs) {
    const std::string_view key = take_text();
    const std::string_view value = take_text();
    if (key != "pandas") continue;
    try {
      const auto json = nlohmann::json::parse(value);
      for (const auto& index : json.at("index_columns")) {
        if (index.is_string()) notes.index.insert(index.get<std::string>());
      }
      for (const auto& column : json.at("columns")) {
        if (column.at("pandas_type") == "categorical")
          notes.categories.insert(column.at("field_name").get<std::string>());
      }
    } catch (const nlohmann::json::exception&) {
      return {};  // The columns can be read without them.
    }
  }
  return notes;
}

}  // namespace

Part::Part(const InputPart& input, const std::function<std::unique_ptr<ColumnFile>()>& open,
           std::span<const Frame::Numbers> more)
    : path_(input.path), more_(more) {
  Reading([&] { file_ = open(); });
  const ArrowSchema& type = file_->type();
  Refuse(type.n_children == 0, path_ + ": there are no columns");
  Refuse(type.n_children > kMaxColumns, "{}: there are more than {} columns, the limit", path_,
         kMaxColumns);
  for (const ArrowSchema* column : std::span(type.children, type.n_children)) {
    names_.emplace_back(column->name != nullptr ? column->name : "");
    types_.emplace_back(*column);
  }
  for (const auto& [key, value] : input.keys) {
    if (std::ranges::count(names_, key) > 0) continue;  // Some writers keep it in the file too.
    names_.push_back(key);
    keys_.push_back(value);
    types_.push_back(Array::Constant(value).type());
  }
  for (const Frame::Numbers& column : more) {
    names_.push_back(column.name);
    types_.push_back(Array::OfDoubles(nullptr).type());
  }
}

void Part::Reading(FunctionRef<void()> work) const {
  try {
    work();
  } catch (const InputError&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    std::string_view cause = error.what();
    cause = table::Trimmed(cause.substr(0, cause.find('\n')));
    throw InputError(fmt::format("{}: cannot be read: {}", path_, table::Tidied(cause)));
  }
}

std::vector<table::Declared> Part::Declarations() const {
  const ArrowSchema& schema = file_->type();
  const PandasNotes pandas = NotesOfPandas(schema.metadata);
  std::vector<table::Declared> declared;
  for (std::int64_t at = 0; at < std::ssize(names_); ++at) {
    using enum Field::Kind;
    const Type& type = types_[at];
    const bool is_own = at < schema.n_children;
    const bool is_index = is_own && pandas.index.contains(names_[at]);
    const bool coded = is_own && (schema.children[at]->dictionary != nullptr ||
                                  pandas.categories.contains(names_[at]));
    const Field::Kind kind = is_index           ? kIdentifier
                             : type.is_vector() ? kVector
                             : coded            ? kCategory
                             : type.is_date()   ? kDate
                                                : kNumber;
    declared.push_back({.name = names_[at],
                        .kind = kind,
                        .is_key = !is_own || is_index,
                        .format = type.KeptFormat()});
  }
  return declared;
}

// It reads on for the width of a vector that starts with nulls.
void Part::Sample(const std::vector<std::size_t>& ignored, std::vector<table::Declared>& declared) {
  constexpr std::int64_t kSampleCells = 1 << 14;
  constexpr std::size_t kLongestCell = 100;
  const std::int64_t rows = std::clamp<std::int64_t>(kSampleCells / std::ssize(names_), 16, 256);
  std::vector<ColumnFile::Use> uses(names_.size());
  std::vector<std::size_t> wanting;
  for (std::size_t at = 0; at < uses.size(); ++at) {
    if (!types_[at].can_be_feature() || std::ranges::count(ignored, at) > 0) continue;
    uses[at] = ColumnFile::Use::kValues;
    wanting.push_back(at);
  }
  std::string room;
  const auto take = [&](const Arrays& arrays, std::size_t at) {
    const Array& column = arrays.columns[at];
    const std::int64_t length = arrays.batch.data->length;
    if (types_[at].is_vector()) {
      for (std::int64_t row = 0; row < length && declared[at].width <= 0; ++row)
        declared[at].width = column.IsNull(row) ? 0 : std::max<std::int64_t>(column.Width(row), 0);
      return declared[at].width > 0;
    }
    for (std::int64_t row = 0; row < std::min(length, rows); ++row)
      declared[at].first_cells.emplace_back(
          table::Trimmed(column.Text(row, room)).substr(0, kLongestCell));
    return length > 0;
  };
  for (std::int64_t group = 0; group < groups() && !wanting.empty(); ++group) {
    Start(group, uses, rows, /*threads=*/1);
    for (std::shared_ptr<const Arrays> arrays; !wanting.empty() && (arrays = Next());)
      Reading([&] { std::erase_if(wanting, [&](std::size_t at) { return take(*arrays, at); }); });
  }
}

std::vector<table::Declared> Part::Columns(const ReadRequest& request, bool sampled) {
  std::vector<table::Declared> declared = Declarations();
  if (!sampled) return declared;
  std::vector<std::size_t> ignored;
  try {
    ignored =
        table::Head(path_, request, declared).RequireColumns("--ignore", request.options.ignore);
  } catch (const InputError&) {
    // A later part may lack such a column, and the first is refused when its fields are guessed.
  }
  Sample(ignored, declared);
  return declared;
}

void Part::Start(std::int64_t group, std::vector<ColumnFile::Use> uses, std::int64_t batch_rows,
                 int threads) {
  uses_ = std::move(uses);
  uses_.resize(file_->type().n_children);
  // Rows are counted by some column.
  if (std::ranges::count(uses_, ColumnFile::Use::kNone) == std::ssize(uses_))
    uses_[0] = ColumnFile::Use::kValues;
  rows_given_ = 0;
  Reading([&] { file_->Start(group, uses_, batch_rows, threads); });
}

std::shared_ptr<const Arrays> Part::Next() {
  std::optional<ArrowBatch> batch;
  Reading([&] { batch = file_->Next(); });
  if (!batch) return nullptr;
  const ArrowArray& data = *batch->data;
  const auto arrays = std::make_shared<Arrays>(Arrays{*batch, std::vector<Array>(uses_.size())});
  const bool has_all = data.n_children == std::ssize(uses_);
  for (std::size_t at = 0, child = 0; at < uses_.size(); ++at) {
    if (uses_[at] != ColumnFile::Use::kNone)
      arrays->columns[at] = {*batch->type->children[child], *data.children[child], data.offset};
    child += has_all || uses_[at] != ColumnFile::Use::kNone ? 1 : 0;
  }
  for (const std::string& key : keys_) arrays->columns.push_back(Array::Constant(key));
  for (const Frame::Numbers& column : more_)
    arrays->columns.push_back(Array::OfDoubles(column.values.data() + rows_given_));
  rows_given_ += data.length;
  return arrays;
}

}  // namespace unisum::columnar
