#include "data/formats/columnar/frame.h"

#include "data/formats/columnar/part.h"
#include "support/refuse.h"

namespace unisum {

class HeldFrame::File final : public ColumnFile {
 public:
  explicit File(const HeldFrame& frame) : frame_(frame) {}

  const ArrowSchema& type() const override { return *frame_.type_; }
  std::int64_t groups() const override { return 1; }
  bool empty() const override { return frame_.batches_.empty(); }

  void Start(std::int64_t /*group*/, std::span<const Use> /*uses*/, std::int64_t /*batch_rows*/,
             int /*threads*/) override {
    next_ = 0;
  }
  std::optional<ArrowBatch> Next() override {
    return next_ < frame_.batches_.size() ? std::optional(frame_.batches_[next_++]) : std::nullopt;
  }

 private:
  const HeldFrame& frame_;
  std::size_t next_ = 0;
};

HeldFrame::HeldFrame(const Frame& frame, const std::string& name) : frame_(frame) {
  ArrowArrayStream* const stream = frame.stream;
  Refuse(stream == nullptr || stream->release == nullptr, name + ": its stream has been released");
  const auto check = [&](int code) {
    if (code == 0) return;
    const char* const cause = stream->get_last_error(stream);
    throw InputError(name +
                     ": cannot be read: " + (cause != nullptr ? cause : std::strerror(code)));
  };
  check(stream->get_schema(stream, type_.get()));
  Refuse(std::string_view(type_->format) != "+s", name + ": is a single column, and not a table");
  std::int64_t rows = 0;
  while (true) {
    ArrowBatch batch{type_, MakeReleased<ArrowArray>()};
    check(stream->get_next(stream, batch.data.get()));
    if (batch.data->release == nullptr) break;
    rows += batch.data->length;
    batches_.push_back(std::move(batch));
  }
  for (const Frame::Numbers& column : frame.more) {
    Refuse(std::ssize(column.values) != rows, "{}: has {} rows, but '{}' has {} values", name, rows,
           column.name, column.values.size());
  }
}

std::unique_ptr<RowSource> HeldFrame::Open(Comm& comm, const ReadRequest& request,
                                           int threads) const {
  const auto open = [this, &request](std::int64_t part) {
    return std::make_unique<columnar::Part>(
        request.parts[part], [this] { return std::make_unique<File>(*this); }, frame_.more);
  };
  return table::RowsOf(comm, request, threads, columnar::MakeTable(comm, request, threads, open));
}

}  // namespace unisum
