// LIBSVM text: "label index:value index:value ..." on each line.
#include <fmt/core.h>

#include <algorithm>

#include "data/formats/formats.h"
#include "data/formats/libsvm/parser.h"
#include "data/io/text_chunks.h"
#include "data/load/file_order.h"
#include "support/agreement.h"
#include "support/threads.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

class LibsvmSource final : public RowSource {
 public:
  LibsvmSource(Comm& comm, const ReadRequest& request, int threads)
      : comm_(comm),
        request_(request),
        text_(comm, request.parts, request.block_bytes),
        chunks_(threads),
        blocks_(threads) {
    for (int thread = 0; thread < threads; ++thread)
      parsers_.emplace_back(request.schema, request.options.labelled);
  }

  std::int64_t known_bytes() const override { return request_.bytes(); }
  double progress() const override { return text_.progress(); }

  std::span<const RowBlock> NextRound() override {
    if (!text_.Next(chunks_)) return {};
    const auto parse = [&](int thread) {
      blocks_[thread] = parsers_[thread].Parse(chunks_[thread]);
    };
    Together(comm_, [&] { InParallel(static_cast<int>(chunks_.size()), parse); });
    ReportFirstFault();
    return blocks_;
  }

  Column first_index() const override { return request_.schema->index_base; }

  SourceSummary Summarise() override {
    std::vector<LibsvmParser::Totals> mine;
    for (const LibsvmParser& parser : parsers_) mine.push_back(parser.totals());
    SourceSummary summary;
    std::int64_t greatest_index = -1;
    for (const LibsvmParser::Totals& totals : InFileOrder(comm_, mine)) {
      summary.bytes += totals.bytes;
      summary.dropped_values += totals.dropped_values;
      greatest_index = std::max(greatest_index, totals.greatest_index);
      if (totals.saw_index_zero) summary.schema.index_base = 0;
    }
    summary.schema.features =
        std::max<std::int64_t>(greatest_index + 1 - summary.schema.index_base, 0);
    if (request_.schema) summary.schema = *request_.schema;
    if (request_.wants_returns()) {
      summary.notices.push_back(request_.path + ": left out the label that starts each line");
    }
    summary.first_index = summary.schema.index_base;
    return summary;
  }

 private:
  // A count of lines in one part.
  struct Lines {
    std::int64_t part = 0;
    std::int64_t count = 0;

    void Append(const Lines& next) {
      if (next.part == TextChunk::kNoPart) return;
      *this = {next.part, (next.part == part ? count : 0) + next.count};
    }
  };

  // All chunks before the first faulty one were parsed to their ends, so its line can be numbered.
  void ReportFirstFault() {
    const std::int64_t workspaces = std::ssize(chunks_);
    std::vector<Lines> mine(workspaces);
    for (int thread = 0; thread < workspaces; ++thread)
      mine[thread] = {chunks_[thread].part, parsers_[thread].lines()};
    const std::vector<Lines> all = InFileOrder(comm_, mine);
    Together(comm_, [&] {
      for (std::int64_t at = 0; at < std::ssize(all); ++at) {
        passed_.Append(all[at]);
        const std::string& fault = parsers_[at % workspaces].fault();
        if (at / workspaces != comm_.rank() || fault.empty()) continue;
        throw InputError(
            fmt::format("{}:{}: {}", request_.parts[passed_.part].path, passed_.count + 1, fault));
      }
    });
  }

  Comm& comm_;
  const ReadRequest& request_;
  TextChunks text_;
  std::vector<TextChunk> chunks_;
  std::vector<LibsvmParser> parsers_;
  std::vector<RowBlock> blocks_;
  Lines passed_;
};

}  // namespace

// Any text is taken: the parser has the most to say about what is wrong with it.
bool LooksLikeLibsvm(const ReadRequest& /*request*/, std::string_view head) {
  return head.find('\0') == std::string_view::npos;
}

std::unique_ptr<RowSource> OpenLibsvm(Comm& comm, const ReadRequest& request, int threads) {
  RefuseArrayOptions(request, "LIBSVM text");
  return std::make_unique<LibsvmSource>(comm, request, threads);
}

}  // namespace unisum
