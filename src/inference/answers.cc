#include "inference/answers.h"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstring>

#include "data/column_names.h"
#include "data/io/arrow_plugin.h"
#include "support/atomic_file.h"
#include "support/messages.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// A piece of a Parquet file, on its way to the coordinator.
struct RawAnswers {
  std::vector<double> values;
  KeptCells kept;

  void serialize(auto& archive, unsigned /*version*/) { archive& values& kept; }
};

[[noreturn]] void FailToWrite(const std::string& name, const char* cause) {
  throw RunError(fmt::format("{}: cannot write: {}", name, cause));
}

void AppendCell(std::string_view cell, bool quoted, std::string& line) {
  if (quoted || cell.find_first_of(",\"\r\n") != std::string_view::npos) {
    line += InQuotes(cell);
  } else {
    line += cell;
  }
}

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};

}  // namespace

Answers::Answers(const ModelRecord& model, const PredictOptions& options)
    : scores_(options.scores),
      probabilities_(options.probabilities && !scores_),
      has_text_classes_(!model.schema.text_classes.empty()) {
  Refuse(probabilities_ && !(model.has_loss() && TraitsOfLoss(model.loss).probabilistic),
         "--probabilities needs a logistic or softmax model, but this one's loss is {}",
         model.loss);
  if (probabilities_ || (scores_ && model.outputs > 1)) {
    for (const Class& one : model.classes)
      names_.push_back((scores_ ? "score_" : "probability_") + one.name);
  } else {
    names_ = {scores_ ? "score" : "prediction"};
    if (!scores_) classes_ = model.classes;
  }
}

void Answers::Fill(const ScoredRows& rows, std::int64_t first, Out values) const {
  for (std::int64_t i = 0; i * width() < std::ssize(values); ++i) {
    const Out row = values.subspan(i * width(), width());
    if (scores_) {
      std::copy_n(rows.Scores(first + i), width(), row.begin());
    } else if (probabilities_) {
      rows.LogProbabilities(first + i, row);
      for (double& value : row) value = std::exp(value);
    } else {
      row[0] = rows.Prediction(first + i);
    }
  }
}

AnswerFile::AnswerFile(const Answers& answers, std::vector<KeptColumn> kept, std::string path)
    : answers_(answers),
      kept_(std::move(kept)),
      path_(std::move(path)),
      parquet_(LowerCase(path_).ends_with(".parquet")) {}

// A kept column keeps its name, and an answer of the same name makes way.
std::vector<std::string> AnswerFile::Header() const {
  std::vector<std::string> names;
  const auto add = [&](std::string name) {
    while (std::ranges::count(names, name) > 0) name += '_';
    names.push_back(std::move(name));
  };
  for (const KeptColumn& column : kept_) add(column.name);
  std::ranges::for_each(answers_.names(), add);
  return names;
}

// Numbers have the fewest digits that read back to the same bits.
std::string AnswerFile::Render(In values, const KeptCells* kept) const {
  if (values.empty()) return "";
  if (parquet_)
    return Encode(RawAnswers{{values.begin(), values.end()}, kept_.empty() ? KeptCells() : *kept});
  const std::int64_t width = answers_.width();
  std::string text;
  std::array<char, 32> digits{};
  std::int64_t cell = 0;
  for (std::int64_t at = 0; at < std::ssize(values); ++at) {
    for (std::size_t column = 0; column < kept_.size() && at % width == 0; ++column, ++cell) {
      AppendCell(kept->texts[cell], kept->forms[cell] == KeptCells::Form::kQuoted, text);
      text += ',';
    }
    if (answers_.classes().empty()) {
      text.append(digits.data(), fmt::format_to(digits.data(), FMT_COMPILE("{}"), values[at]));
    } else if (const std::string& name = answers_.classes()[std::llround(values[at])].name;
               kept_.empty()) {
      text += name;
    } else {
      AppendCell(name, /*quoted=*/false, text);
    }
    text += (at + 1) % width == 0 ? '\n' : kept_.empty() ? ' ' : ',';
  }
  return text;
}

void AnswerFile::WriteText(NextPiece next, std::FILE* file, const std::string& name) const {
  std::string header;
  for (const std::string& column : kept_.empty() ? std::vector<std::string>() : Header()) {
    AppendCell(column, /*quoted=*/false, header);
    header += ',';
  }
  if (!header.empty()) header.back() = '\n';
  while (const std::optional<std::string> piece = next()) {
    for (const std::string_view text : {std::string_view(header), std::string_view(*piece)}) {
      if (std::fwrite(text.data(), 1, text.size(), file) < text.size())
        FailToWrite(name, std::strerror(errno));
    }
    header.clear();
  }
  if (std::fflush(file) != 0) FailToWrite(name, std::strerror(errno));
}

void AnswerFile::WriteParquet(NextPiece next, const std::string& temporary) const {
  const ArrowPlugin& plugin = LoadArrowPlugin(path_);
  const auto writing = [&](const auto& work) {
    try {
      work();
    } catch (const std::exception& error) {
      FailToWrite(path_, error.what());
    }
  };
  const std::span<const Class> classes = answers_.classes();
  const bool as_text = answers_.has_text_classes() && !classes.empty();
  const bool as_integers =
      !as_text && !classes.empty() && std::ranges::all_of(classes, &Class::is_integer);
  std::vector<std::string> spellings;
  for (const Class& one : classes)
    spellings.push_back(
        as_text ? one.name : fmt::format(fmt::runtime(as_integers ? "{:.0f}" : "{}"), one.value));
  std::vector<std::string> types;
  for (const KeptColumn& column : kept_) types.push_back(column.format);
  types.insert(types.end(), answers_.width(), as_text ? "u" : as_integers ? "l" : "g");

  std::unique_ptr<ParquetOutput> output;
  writing([&] { output = plugin.Create(temporary, Header(), types); });
  while (std::optional<std::string> piece = next()) {
    if (piece->empty()) continue;
    const auto [values, kept] = Decode<RawAnswers>(std::move(*piece));
    std::vector<ParquetOutput::Cells> columns(types.size());
    for (std::int64_t cell = 0; cell < kept.texts.size(); ++cell) {
      auto& text = columns[cell % kept_.size()].texts.emplace_back();
      if (kept.forms[cell] != KeptCells::Form::kNull) text = kept.texts[cell];
    }
    for (std::size_t at = 0; at < values.size(); ++at) {
      ParquetOutput::Cells& column = columns[kept_.size() + at % answers_.width()];
      if (classes.empty()) {
        column.numbers.push_back(values[at]);
      } else {
        column.texts.emplace_back(spellings[std::llround(values[at])]);
      }
    }
    writing([&] { output->Write(columns); });
  }
  writing([&] { output->Close(); });
}

void AnswerFile::Write(NextPiece next) const {
  if (path_.empty()) return WriteText(next, stdout, "standard output");
  WriteAtomically(path_, [&](const std::string& temporary) {
    if (parquet_) return WriteParquet(next, temporary);
    std::unique_ptr<std::FILE, CloseFile> file(std::fopen(temporary.c_str(), "w"));
    if (!file) FailToWrite(path_, std::strerror(errno));
    WriteText(next, file.get(), path_);
    if (std::fclose(file.release()) != 0) FailToWrite(path_, std::strerror(errno));
  });
}

}  // namespace unisum
