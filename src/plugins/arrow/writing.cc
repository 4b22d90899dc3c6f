#include <arrow/array/builder_binary.h>
#include <arrow/array/builder_primitive.h>
#include <arrow/c/bridge.h>
#include <arrow/compute/cast.h>
#include <arrow/io/file.h>
#include <arrow/record_batch.h>
#include <parquet/arrow/writer.h>

#include "plugins/arrow/checked.h"
#include "plugins/arrow/plugin.h"

namespace unisum::plugin {
namespace {

std::shared_ptr<arrow::Array> ArrayOf(const ParquetOutput::Cells& cells,
                                      const std::shared_ptr<arrow::DataType>& type) {
  if (cells.texts.empty()) {
    arrow::DoubleBuilder numbers;
    Check(numbers.AppendValues(cells.numbers));
    return Checked(numbers.Finish());
  }
  arrow::LargeStringBuilder texts;
  for (const auto& text : cells.texts) Check(text ? texts.Append(*text) : texts.AppendNull());
  return Checked(arrow::compute::Cast(*Checked(texts.Finish()), type));
}

class ParquetWriter final : public ParquetOutput {
 public:
  ParquetWriter(const std::string& path, std::shared_ptr<arrow::Schema> schema)
      : schema_(std::move(schema)), file_(Checked(arrow::io::FileOutputStream::Open(path))) {
    constexpr std::int64_t kGroupRows = 1 << 18;  // A group is held until it is full.
    writer_ = Checked(parquet::arrow::FileWriter::Open(
        *schema_, arrow::default_memory_pool(), file_,
        parquet::WriterProperties::Builder()
            .compression(parquet::Compression::SNAPPY)
            ->max_row_group_length(kGroupRows)
            ->build(),
        parquet::ArrowWriterProperties::Builder().store_schema()->build()));
  }

  void Write(std::span<const Cells> columns) override {
    arrow::ArrayVector arrays;
    for (int at = 0; at < std::ssize(columns); ++at)
      arrays.push_back(ArrayOf(columns[at], schema_->field(at)->type()));
    Check(
        writer_->WriteRecordBatch(*arrow::RecordBatch::Make(schema_, arrays[0]->length(), arrays)));
  }

  void Close() override {
    Check(writer_->Close());
    Check(file_->Close());
  }

 private:
  std::shared_ptr<arrow::Schema> schema_;
  std::shared_ptr<arrow::io::FileOutputStream> file_;
  std::unique_ptr<parquet::arrow::FileWriter> writer_;
};

}  // namespace

std::unique_ptr<ParquetOutput> Plugin::Create(const std::string& path,
                                              std::span<const std::string> names,
                                              std::span<const std::string> types) const {
  arrow::FieldVector fields;
  for (std::size_t at = 0; at < names.size(); ++at) {
    ArrowSchema type{.format = types[at].c_str(),
                     .release = [](ArrowSchema* self) { self->release = nullptr; }};
    fields.push_back(arrow::field(names[at], Checked(arrow::ImportType(&type))));
  }
  return std::make_unique<ParquetWriter>(path, arrow::schema(fields));
}

}  // namespace unisum::plugin
