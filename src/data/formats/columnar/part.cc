#include "data/formats/columnar/part.h"

#include <algorithm>
#include <cstring>
#include <nlohmann/json.hpp>

#include "data/column_names.h"
#include "support/refuse.h"

namespace unisum::columnar {
namespace {

// The columns that hold a frame's index, as pandas notes them in a schema's metadata.
std::vector<std::string> IndexOfPandas(const char* metadata) {
  const auto take_count = [&] {
    std::int32_t count = 0;
    std::memcpy(&count, std::exchange(metadata, metadata + sizeof(count)), sizeof(count));
    return count;
  };
  const auto take_text = [&] {
    const std::int32_t size = take_count();
    return std::string_view(std::exchange(metadata, metadata + size), size);
  };
  std::vector<std::string> names;
  for (std::int32_t pairs = metadata != nullptr ? take_count() : 0; pairs > 0; --pairs) {
    const std::string_view key = take_text();
    const std::string_view value = take_text();
    if (key != "pandas") continue;
    const auto notes = nlohmann::json::parse(value, nullptr, /*allow_exceptions=*/false);
    if (!notes.contains("index_columns")) continue;
    for (const auto& index : notes["index_columns"]) {
      if (index.is_string()) names.push_back(index);
    }
  }
  return names;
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
  const std::vector<std::string> index = IndexOfPandas(schema.metadata);
  std::vector<table::Declared> declared(names_.size());
  for (std::int64_t at = 0; at < std::ssize(declared); ++at) {
    const Type& type = types_[at];
    const bool is_own = at < schema.n_children;
    table::Declared& column = declared[at];
    column.format = type.KeptFormat();
    column.is_key = !is_own || std::ranges::count(index, names_[at]) > 0;
    if (is_own && schema.children[at]->dictionary != nullptr) column.kind = Field::Kind::kCategory;
    if (type.is_date() && !column.kind) column.kind = Field::Kind::kDate;
    if (type.is_vector()) column.kind = Field::Kind::kVector;
  }
  return declared;
}

// The cells of the first rows. It reads on for the width of a vector that starts with nulls.
std::vector<std::string> Part::Sample(const std::vector<std::size_t>& ignored,
                                      std::vector<table::Declared>& declared) {
  constexpr std::int64_t kSampleCells = 1 << 14;
  constexpr std::size_t kLongestCell = 100;
  const std::int64_t rows = std::clamp<std::int64_t>(kSampleCells / std::ssize(names_), 16, 256);
  std::vector<ColumnFile::Use> uses(names_.size());
  std::vector<std::size_t> vectors;  // Those of unknown width.
  for (std::size_t at = 0; at < uses.size(); ++at) {
    if (!types_[at].can_be_feature() || std::ranges::count(ignored, at) > 0) continue;
    uses[at] = ColumnFile::Use::kValues;
    if (types_[at].is_vector()) vectors.push_back(at);
  }
  std::vector<std::string> cells;
  std::string room;
  const auto take = [&](const Arrays& arrays) {
    const std::int64_t length = arrays.batch.data->length;
    for (std::int64_t row = 0; row < length && std::ssize(cells) < rows * std::ssize(names_);
         ++row) {
      for (const Array& column : arrays.columns)
        cells.emplace_back(table::Trimmed(column.Text(row, room)).substr(0, kLongestCell));
    }
    std::erase_if(vectors, [&](std::size_t at) {
      std::int64_t row = 0;
      while (row < length && arrays.columns[at].IsNull(row)) ++row;
      if (row < length)
        declared[at].width = std::max<std::int64_t>(arrays.columns[at].Width(row), 0);
      return row < length;
    });
  };
  const auto wants_more = [&] { return cells.empty() || !vectors.empty(); };
  for (std::int64_t group = 0; group < groups() && wants_more(); ++group) {
    Start(group, uses, rows, /*threads=*/1);
    for (std::shared_ptr<const Arrays> arrays; wants_more() && (arrays = Next());)
      Reading([&] { take(*arrays); });
  }
  return cells;
}

table::Head Part::HeadFor(const ReadRequest& request, const table::Hints& hints) {
  std::vector<table::Declared> declared = Declarations();
  std::vector<std::string> cells;
  if (hints.needs_rows) {
    const table::Head bare(path_, request, names_, declared, {});
    cells = Sample(bare.RequireColumns("--ignore", request.options.ignore), declared);
  }
  return {path_, request, names_, std::move(declared), cells};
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
  std::optional<Batch> batch;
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
