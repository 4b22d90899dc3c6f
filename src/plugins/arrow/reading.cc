#include <arrow/c/bridge.h>
#include <arrow/io/file.h>
#include <arrow/ipc/reader.h>
#include <arrow/record_batch.h>
#include <arrow/util/thread_pool.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/schema.h>
#include <parquet/file_reader.h>
#include <parquet/metadata.h>

#include <algorithm>

#include "plugins/arrow/checked.h"
#include "plugins/arrow/plugin.h"

namespace unisum::plugin {
namespace {

ArrowBatch Exported(const arrow::RecordBatch& rows) {
  ArrowBatch batch{MakeReleased<ArrowSchema>(), MakeReleased<ArrowArray>()};
  Check(arrow::ExportRecordBatch(rows, batch.data.get(), batch.type.get()));
  return batch;
}

void AddLeaves(const parquet::arrow::SchemaField& field, std::vector<int>& leaves) {
  if (field.is_leaf()) leaves.push_back(field.column_index);
  for (const parquet::arrow::SchemaField& child : field.children) AddLeaves(child, leaves);
}

class ParquetFile final : public ColumnFile {
 public:
  explicit ParquetFile(std::shared_ptr<arrow::io::RandomAccessFile> file)
      : file_(std::move(file)),
        metadata_(parquet::ParquetFileReader::Open(
                      file_, parquet::ReaderProperties(arrow::system_memory_pool()))
                      ->metadata()),
        whole_(Reader(parquet::ArrowReaderProperties())) {
    std::shared_ptr<arrow::Schema> schema;
    Check(whole_->GetSchema(&schema));
    Check(arrow::ExportSchema(*schema, type_.get()));
  }

  const ArrowSchema& type() const override { return *type_; }
  std::int64_t groups() const override { return metadata_->num_row_groups(); }
  bool empty() const override { return metadata_->num_rows() == 0; }

  void Start(std::int64_t group, std::span<const Use> uses, std::int64_t batch_rows,
             int threads) override {
    const auto chunks = metadata_->RowGroup(static_cast<int>(group));
    parquet::ArrowReaderProperties properties(/*use_threads=*/threads > 1);
    if (threads > 1) Check(arrow::SetCpuThreadPoolCapacity(threads));
    properties.set_batch_size(std::clamp<std::int64_t>(chunks->num_rows(), 1, batch_rows));
    std::vector<int> leaves;
    for (std::size_t at = 0; at < uses.size(); ++at) {
      if (uses[at] == Use::kNone) continue;
      const parquet::arrow::SchemaField& field = whole_->manifest().schema_fields[at];
      AddLeaves(field, leaves);
      if (IsEncrypted(*chunks, leaves.back()))
        throw std::runtime_error("its column '" + field.field->name() +
                                 "' is encrypted; decrypt it first");
      if (!field.is_leaf()) continue;
      properties.set_read_dictionary(
          field.column_index,
          uses[at] == Use::kCategories && IsCoded(*chunks->ColumnChunk(field.column_index)));
    }
    batches_.reset();
    reader_ = Reader(properties);
    batches_ = Checked(reader_->GetRecordBatchReader({static_cast<int>(group)}, leaves));
  }

  std::optional<ArrowBatch> Next() override {
    const std::shared_ptr<arrow::RecordBatch> rows = Checked(batches_->Next());
    return rows ? std::optional(Exported(*rows)) : std::nullopt;
  }

 private:
  bool IsEncrypted(const parquet::RowGroupMetaData& chunks, int leaf) const {
    try {
      return metadata_->is_encryption_algorithm_set() &&
             chunks.ColumnChunk(leaf)->crypto_metadata();
    } catch (const parquet::ParquetException&) {
      return true;  // Not even its metadata can be had.
    }
  }

  // A writer that meets too many values goes on without its dictionary. The reader would then build
  // one, and copy it for each batch.
  static bool IsCoded(const parquet::ColumnChunkMetaData& chunk) {
    return chunk.has_dictionary_page() &&
           std::ranges::none_of(chunk.encoding_stats(),
                                [](const parquet::PageEncodingStats& pages) {
                                  return pages.page_type != parquet::PageType::DICTIONARY_PAGE &&
                                         pages.encoding == parquet::Encoding::PLAIN;
                                });
  }

  // It reads page by page, and not whole columns ahead. Arrow's own pool would clear far more
  // memory than that takes.
  std::unique_ptr<parquet::arrow::FileReader> Reader(
      parquet::ArrowReaderProperties properties) const {
    constexpr std::int64_t kBufferBytes = 1 << 16;
    properties.set_pre_buffer(false);
    // Spark's time stamps reach the year 9999, and nanoseconds only 2262.
    properties.set_coerce_int96_timestamp_unit(arrow::TimeUnit::MICRO);
    parquet::ReaderProperties paging(arrow::system_memory_pool());
    paging.enable_buffered_stream();
    paging.set_buffer_size(kBufferBytes);
    paging.set_page_checksum_verification(true);
    return Checked(parquet::arrow::FileReader::Make(
        arrow::system_memory_pool(), parquet::ParquetFileReader::Open(file_, paging, metadata_),
        properties));
  }

  std::shared_ptr<arrow::io::RandomAccessFile> file_;
  std::shared_ptr<parquet::FileMetaData> metadata_;
  std::unique_ptr<parquet::arrow::FileReader> whole_;
  std::shared_ptr<ArrowSchema> type_ = MakeReleased<ArrowSchema>();
  std::unique_ptr<parquet::arrow::FileReader> reader_;
  std::unique_ptr<arrow::RecordBatchReader> batches_;
};

// Each record batch is a group. A stream has no index of them, and is walked from its start.
class IpcFile final : public ColumnFile {
 public:
  IpcFile(const std::string& path, bool is_stream)
      : file_(Checked(arrow::io::MemoryMappedFile::Open(path, arrow::io::FileMode::READ))) {
    options_.use_threads = false;
    if (!is_stream) {
      indexed_ = Checked(arrow::ipc::RecordBatchFileReader::Open(file_, options_));
      groups_ = indexed_->num_record_batches();
      Check(arrow::ExportSchema(*indexed_->schema(), type_.get()));
      return;
    }
    const auto messages = arrow::ipc::MessageReader::Open(file_.get());
    while (const auto message = Checked(messages->ReadNextMessage()))
      groups_ += message->type() == arrow::ipc::MessageType::RECORD_BATCH ? 1 : 0;
    Rewind();
    Check(arrow::ExportSchema(*stream_->schema(), type_.get()));
  }

  const ArrowSchema& type() const override { return *type_; }
  std::int64_t groups() const override { return groups_; }
  bool empty() const override { return groups_ == 0; }

  void Start(std::int64_t group, std::span<const Use> uses, std::int64_t /*batch_rows*/,
             int /*threads*/) override {
    std::vector<int> columns;
    for (int at = 0; at < std::ssize(uses); ++at) {
      if (uses[at] != Use::kNone) columns.push_back(at);
    }
    if (std::exchange(options_.included_fields, columns) != columns || group < next_) Rewind();
    if (indexed_) rows_ = Checked(indexed_->ReadRecordBatch(static_cast<int>(group)));
    for (; stream_ && next_ <= group; ++next_) rows_ = Checked(stream_->Next());
    if (!rows_) throw std::runtime_error("it changed while it was being read");
    Check(rows_->ValidateFull());  // Its offsets are used as they lie in the file.
  }

  std::optional<ArrowBatch> Next() override {
    return rows_ ? std::optional(Exported(*std::exchange(rows_, nullptr))) : std::nullopt;
  }

 private:
  void Rewind() {
    next_ = 0;
    Check(file_->Seek(0));
    if (indexed_) {
      indexed_ = Checked(arrow::ipc::RecordBatchFileReader::Open(file_, options_));
    } else {
      stream_ = Checked(arrow::ipc::RecordBatchStreamReader::Open(file_, options_));
    }
  }

  std::shared_ptr<arrow::io::MemoryMappedFile> file_;
  arrow::ipc::IpcReadOptions options_ = arrow::ipc::IpcReadOptions::Defaults();
  std::shared_ptr<arrow::ipc::RecordBatchFileReader> indexed_;
  std::shared_ptr<arrow::ipc::RecordBatchStreamReader> stream_;
  std::shared_ptr<ArrowSchema> type_ = MakeReleased<ArrowSchema>();
  std::int64_t groups_ = 0;
  std::int64_t next_ = 0;  // The stream's next group.
  std::shared_ptr<arrow::RecordBatch> rows_;
};

}  // namespace

std::unique_ptr<ColumnFile> Plugin::Open(const std::string& path) const {
  auto file = Checked(arrow::io::ReadableFile::Open(path, arrow::system_memory_pool()));
  const std::string signature = Checked(file->ReadAt(0, 4))->ToString();
  if (signature == "PAR1") return std::make_unique<ParquetFile>(std::move(file));
  return std::make_unique<IpcFile>(path, /*is_stream=*/signature != "ARRO");
}

}  // namespace unisum::plugin

// NOLINTNEXTLINE(readability-identifier-naming): ArrowPlugin::kEntry
extern "C" [[gnu::visibility("default")]] const unisum::ArrowPlugin* unisum_arrow_plugin_1() {
  static const unisum::plugin::Plugin plugin;
  return &plugin;
}
