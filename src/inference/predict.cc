#include "unisum/predict.h"

#include <algorithm>
#include <deque>
#include <exception>

#include "data/load/row_stream.h"
#include "inference/answers.h"
#include "options/option.h"
#include "support/agreement.h"
#include "support/threads.h"

namespace unisum {
namespace {

// Brings the answers for a data set to the coordinator in input order, a piece at a time.
class DatasetAnswers {
 public:
  DatasetAnswers(const Model& model, const Dataset& data, const Answers& answers, int threads)
      : comm_(data.cluster().team()),
        deal_(data.shard().deal),
        rows_(model, data, threads),
        answers_(answers),
        total_rows_(data.rows()) {}

  // Collective: `consume` runs on the coordinator and calls Next.
  void Drive(FunctionRef<void()> consume) {
    ConsumeOnCoordinator(comm_, consume, [&] {
      while (!done()) Next();
    });
  }

  bool done() const { return next_row_ == total_rows_; }

  // The next piece, rows x width, on the coordinator; elsewhere it sends this rank's share.
  In Next() {
    constexpr std::int64_t kValuesPerPiece = 1 << 16;
    const std::int64_t width = answers_.width();
    const std::int64_t begin = next_row_;
    next_row_ = std::min(total_rows_, begin + std::max<std::int64_t>(kValuesPerPiece / width, 1));
    const std::int64_t first = deal_.CountBelow(begin);
    std::vector<double> own((deal_.CountBelow(next_row_) - first) * width);
    answers_.Fill(rows_, first, own);
    piece_.resize((next_row_ - begin) * width);
    for (int rank = 0;
         const std::vector<double>& part : GatherOnCoordinator(comm_, std::move(own))) {
      const RowDeal deal = deal_.SeenBy(rank++);
      for (std::int64_t at = 0, place = deal.CountBelow(begin); at < std::ssize(part); at += width)
        std::copy_n(&part[at], width, &piece_[(deal.Number(place++) - begin) * width]);
    }
    return piece_;
  }

 private:
  Comm& comm_;
  RowDeal deal_;
  ScoredRows rows_;
  const Answers& answers_;
  std::int64_t total_rows_;
  std::int64_t next_row_ = 0;
  std::vector<double> piece_;
};

// The same for rows as they are read. Each rank scores and renders its own.
class StreamedAnswers {
 public:
  StreamedAnswers(Comm& comm, const ModelRecord& model, RowStream& rows, const Answers& answers,
                  const AnswerFile& file, int threads)
      : comm_(comm),
        model_(model),
        rows_(rows),
        answers_(answers),
        file_(file),
        threads_(comm.Threads(threads)) {}

  // Collective.
  SourceSummary Write() {
    const auto next = [&]() -> std::optional<std::string> {
      while (pieces_.empty() && !done_) Advance();
      if (pieces_.empty() && failure_) std::rethrow_exception(failure_);
      if (pieces_.empty()) return std::nullopt;
      std::string piece = std::move(pieces_.front());
      pieces_.pop_front();
      return piece;
    };
    // A coordinator that cannot write calls off the reading.
    const auto drain = [&] {
      called_off_ = comm_.is_coordinator();
      while (!done_) Advance();
    };
    ConsumeOnCoordinator(
        comm_, [&] { file_.Write(next); }, drain);
    return summary_;
  }

 private:
  // Any failure is the same on every rank, and is left for the coordinator to throw.
  void Advance() try {
    done_ = OnAnyRank(comm_, called_off_);
    if (done_) return;
    const std::span<const RowStream::Block> blocks = rows_.NextRound();
    done_ = blocks.empty();
    if (done_) {
      summary_ = rows_.Finish();
      return;
    }
    std::vector<ScoredRows> scored;
    for (const RowStream::Block& block : blocks)
      scored.emplace_back(comm_, model_, block.rows, threads_);
    std::vector<std::string> own(blocks.size());
    const auto render = [&](int at) {
      std::vector<double> values(blocks[at].rows.matrix.rows * answers_.width());
      answers_.Fill(scored[at], 0, values);
      own[at] = file_.Render(values, blocks[at].kept);
    };
    Together(comm_, [&] { InParallel(static_cast<int>(blocks.size()), render); });
    Gather(std::move(own));
  } catch (...) {
    failure_ = std::current_exception();
    done_ = true;
  }

  void Gather(std::vector<std::string> own) {
    std::vector<std::size_t> sizes(own.size());
    std::ranges::transform(own, sizes.begin(), &std::string::size);
    sizes = InFileOrder(comm_, sizes);
    if (!comm_.is_coordinator()) {
      for (const std::string& piece : own) comm_.Send(std::as_bytes(std::span(piece)), 0);
      return;
    }
    std::ranges::move(own, std::back_inserter(pieces_));
    for (std::size_t at = own.size(); at < sizes.size(); ++at) {
      std::string& piece = pieces_.emplace_back(sizes[at], '\0');
      comm_.Receive(std::as_writable_bytes(std::span(piece)), static_cast<int>(at / own.size()));
    }
  }

  Comm& comm_;
  const ModelRecord& model_;
  RowStream& rows_;
  const Answers& answers_;
  const AnswerFile& file_;
  int threads_;
  std::deque<std::string> pieces_;
  bool called_off_ = false;
  bool done_ = false;
  std::exception_ptr failure_;
  SourceSummary summary_;
};

}  // namespace

void Predict(const Model& model, const Dataset& data, const PredictOptions& options,
             const std::function<void(In)>& receive) {
  const Answers answers(model.record(), options);
  DatasetAnswers stream(model, data, answers, options.threads);
  stream.Drive([&] {
    while (!stream.done()) receive(stream.Next());
  });
}

void WritePredictions(const Model& model, const Dataset& data, const PredictOptions& options,
                      const std::string& path) {
  const Answers answers(model.record(), options);
  const AnswerFile file(answers, {}, path);
  DatasetAnswers stream(model, data, answers, options.threads);
  stream.Drive([&] {
    file.Write([&] {
      return stream.done() ? std::nullopt : std::optional(file.Render(stream.Next(), nullptr));
    });
  });
}

Predicted PredictFile(const Model& model, const Cluster& cluster,
                      const PredictFileOptions& options) {
  const ModelRecord& record = model.record();
  const Answers answers(record, options.predicting);
  ReadRequest request{options.data, options.reading, record.schema, record.classes};
  CheckEach({.reading = request.options});
  request.options.labelled = false;
  request.keep = options.keep;
  RowStream rows(cluster.team(), request);
  const AnswerFile file(answers, rows.kept_columns(), options.output);
  SourceSummary summary =
      StreamedAnswers(cluster.team(), record, rows, answers, file, options.predicting.threads)
          .Write();
  return {rows.rows(), std::move(summary.notices), std::move(summary.warnings)};
}

}  // namespace unisum
