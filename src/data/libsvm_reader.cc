// LIBSVM text: "label index:value index:value ..." on each line.
#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "data/file_order.h"
#include "data/formats.h"
#include "data/libsvm_parser.h"
#include "data/text_chunks.h"
#include "support/agreement.h"
#include "support/threads.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

class LibsvmSource final : public RowSource {
 public:
  LibsvmSource(Team& team, const ReadRequest& request, int threads)
      : team_(team),
        request_(request),
        text_(TextChunks::Open(team, request.path, request.block_bytes)),
        chunks_(threads),
        blocks_(threads) {
    const std::int64_t widest = WidestTrainable();
    for (int lane = 0; lane < threads; ++lane) parsers_.emplace_back(request.schema, widest);
  }

  std::int64_t known_bytes() const override { return text_->file_size(); }

  std::span<const RowBlock> NextRound() override {
    if (!text_->Next(chunks_)) return {};
    const auto parse = [&](int lane) { blocks_[lane] = parsers_[lane].Parse(chunks_[lane]); };
    Together(team_, [&] { InParallel(static_cast<int>(chunks_.size()), parse); });
    ReportFirstFault();
    return blocks_;
  }

  SourceSummary Summarise() override {
    SourceSummary summary;
    std::int64_t greatest_index = -1;
    for (const LibsvmParser::Totals& totals : FromAllParsers(&LibsvmParser::totals)) {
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
  // One fact from every parser of every rank, in file order.
  template <class Fact>
  std::vector<std::remove_cvref_t<Fact>> FromAllParsers(Fact (LibsvmParser::*fact)() const) {
    std::vector<std::remove_cvref_t<Fact>> mine;
    for (const LibsvmParser& parser : parsers_) mine.push_back((parser.*fact)());
    return InFileOrder(team_, mine);
  }

  // All chunks before the first faulty one were parsed to their ends, so its line can be numbered.
  void ReportFirstFault() {
    const std::vector<std::int64_t> lines = FromAllParsers(&LibsvmParser::lines);
    Together(team_, [&] {
      const auto mine = lines.begin() + std::ssize(parsers_) * team_.rank();
      std::int64_t passed = std::accumulate(lines.begin(), mine, lines_so_far_);
      for (const LibsvmParser& parser : parsers_) {
        passed += parser.lines();
        if (parser.fault().empty()) continue;
        throw InputError(fmt::format("{}:{}: {}", request_.path, passed + 1, parser.fault()));
      }
    });
    lines_so_far_ = std::accumulate(lines.begin(), lines.end(), lines_so_far_);
  }

  Team& team_;
  const ReadRequest& request_;
  std::unique_ptr<TextChunks> text_;
  std::vector<TextChunk> chunks_;
  std::vector<LibsvmParser> parsers_;
  std::vector<RowBlock> blocks_;
  std::int64_t lines_so_far_ = 0;
};

}  // namespace

// Any text is taken: the parser has the most to say about what is wrong with it.
bool LooksLikeLibsvm(const ReadRequest& /*request*/, std::string_view head) {
  return head.find('\0') == std::string_view::npos;
}

std::unique_ptr<RowSource> OpenLibsvm(Team& team, const ReadRequest& request, int threads) {
  RefuseArrayOptions(request, "LIBSVM text");
  return std::make_unique<LibsvmSource>(team, request, threads);
}

}  // namespace unisum
