#include "unisum/predict.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <exception>
#include <iterator>

#include "inference/scored_rows.h"
#include "storage/model_record.h"
#include "support/agreement.h"
#include "support/atomic_file.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

constexpr std::int64_t kValuesPerPiece = 1 << 16;

// Brings every rank's predictions to the coordinator in input order, a piece at a time.
class PredictionStream {
 public:
  PredictionStream(const Model& model, const Dataset& data, const PredictOptions& options)
      : comm_(data.cluster().team()),
        deal_(data.shard().deal),
        rows_(model, data, options.threads),
        scores_(options.scores),
        probabilities_(options.probabilities && !scores_),
        width_(scores_          ? model.outputs()
               : probabilities_ ? std::ssize(model.record().classes)
                                : 1),
        total_rows_(data.rows()) {
    if (probabilities_ && !rows_.loss().traits().probabilistic) {
      throw InputError(fmt::format(
          "--probabilities needs a logistic or softmax model, but this one's loss is {}",
          model.loss()));
    }
  }

  std::int64_t width() const { return width_; }

  // Collective: `consume` runs on the coordinator and calls Next.
  void Drive(FunctionRef<void()> consume) {
    ConsumeOnCoordinator(comm_, consume, [&] {
      while (!done()) Next();
    });
  }

  bool done() const { return next_row_ == total_rows_; }

  // The next piece, rows x width, on the coordinator; elsewhere it sends this rank's share.
  In Next() {
    const std::int64_t begin = next_row_;
    next_row_ = std::min(total_rows_, begin + std::max<std::int64_t>(kValuesPerPiece / width_, 1));
    const std::int64_t first = deal_.CountBelow(begin);
    std::vector<double> own((deal_.CountBelow(next_row_) - first) * width_);
    for (std::int64_t i = 0; i * width_ < std::ssize(own); ++i)
      PredictRow(first + i, std::span(own).subspan(i * width_, width_));
    piece_.resize((next_row_ - begin) * width_);
    for (int rank = 0;
         const std::vector<double>& part : GatherOnCoordinator(comm_, std::move(own))) {
      const RowDeal deal = deal_.SeenBy(rank++);
      for (std::int64_t at = 0, place = deal.CountBelow(begin); at < std::ssize(part); at += width_)
        std::copy_n(&part[at], width_, &piece_[(deal.Number(place++) - begin) * width_]);
    }
    return piece_;
  }

 private:
  void PredictRow(std::int64_t place, Out row) const {
    if (scores_) {
      std::copy_n(rows_.Scores(place), width_, row.begin());
    } else if (probabilities_) {
      rows_.LogProbabilities(place, row);
      for (double& value : row) value = std::exp(value);
    } else {
      row[0] = rows_.Prediction(place);
    }
  }

  Comm& comm_;
  RowDeal deal_;
  ScoredRows rows_;
  bool scores_;
  bool probabilities_;
  std::int64_t width_;
  std::int64_t total_rows_;
  std::int64_t next_row_ = 0;

  std::vector<double> piece_;
};

[[noreturn]] void FailToWrite(const std::string& name) {
  throw RunError(fmt::format("{}: cannot write: {}", name, std::strerror(errno)));
}

// With no `classes`, prints numbers, in the fewest digits that read back to the same bits.
void PrintLines(PredictionStream& stream, std::span<const Class> classes, std::FILE* file,
                const std::string& name) {
  std::string text;
  while (!stream.done()) {
    text.clear();
    std::int64_t printed = 0;
    for (const double value : stream.Next()) {
      if (classes.empty()) {
        fmt::format_to(std::back_inserter(text), "{}", value);
      } else {
        text += classes[static_cast<std::size_t>(value)].name;
      }
      text += ++printed % stream.width() == 0 ? '\n' : ' ';
    }
    if (std::fwrite(text.data(), 1, text.size(), file) < text.size()) FailToWrite(name);
  }
  if (std::fflush(file) != 0) FailToWrite(name);
}

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};

}  // namespace

void Predict(const Model& model, const Dataset& data, const PredictOptions& options,
             const std::function<void(In)>& receive) {
  PredictionStream stream(model, data, options);
  stream.Drive([&] {
    while (!stream.done()) receive(stream.Next());
  });
}

void WritePredictions(const Model& model, const Dataset& data, const PredictOptions& options,
                      const std::string& path) {
  PredictionStream stream(model, data, options);
  std::span<const Class> classes;
  if (!options.probabilities && !options.scores) classes = model.record().classes;
  const auto print_to_file = [&](const std::string& temporary) {
    std::unique_ptr<std::FILE, CloseFile> file(std::fopen(temporary.c_str(), "w"));
    if (!file) FailToWrite(path);
    PrintLines(stream, classes, file.get(), path);
    if (std::fclose(file.release()) != 0) FailToWrite(path);
  };
  stream.Drive([&] {
    if (path.empty()) {
      PrintLines(stream, classes, stdout, "standard output");
    } else {
      WriteAtomically(path, print_to_file);
    }
  });
}

}  // namespace unisum
