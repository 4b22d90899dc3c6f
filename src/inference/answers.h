// What `predict` says of a row, and how that is written.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "data/kept_cells.h"
#include "inference/scored_rows.h"
#include "storage/model_record.h"
#include "support/function_ref.h"
#include "unisum/predict.h"

namespace unisum {

class Answers {
 public:
  // Throws InputError if the model has no such answers.
  Answers(const ModelRecord& model, const PredictOptions& options);

  std::int64_t width() const { return std::ssize(names_); }  // The numbers in a row's answer.
  const std::vector<std::string>& names() const { return names_; }
  // Those that an answer is a place among; none if it stands for itself.
  std::span<const Class> classes() const { return classes_; }
  bool has_text_classes() const { return has_text_classes_; }

  // Of the rows from `first` on, as far as `values` goes.
  void Fill(const ScoredRows& rows, std::int64_t first, Out values) const;

 private:
  bool scores_;
  bool probabilities_;
  std::vector<std::string> names_;
  std::span<const Class> classes_;
  bool has_text_classes_;
};

// Lines of numbers; CSV with a header, if columns are kept; or Parquet, if the path ends so.
class AnswerFile {
 public:
  // An empty path is the standard output.
  AnswerFile(const Answers& answers, std::vector<KeptColumn> kept, std::string path);

  // On any rank and thread: consecutive rows as a piece of the file.
  std::string Render(In values, const KeptCells* kept) const;
  // On the coordinator: writes the pieces until there are none. The file appears only then.
  using NextPiece = FunctionRef<std::optional<std::string>()>;
  void Write(NextPiece next) const;

 private:
  std::vector<std::string> Header() const;
  void WriteText(NextPiece next, std::FILE* file, const std::string& name) const;
  void WriteParquet(NextPiece next, const std::string& temporary) const;

  const Answers& answers_;
  std::vector<KeptColumn> kept_;
  std::string path_;
  bool parquet_;
};

}  // namespace unisum
