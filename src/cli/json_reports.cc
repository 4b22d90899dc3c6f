#include <nlohmann/json.hpp>

#include "reports.h"

namespace unisum::cli {
namespace {

using Json = nlohmann::ordered_json;

// Doubles get the digits that read back to the same bits, or null if they are not finite. Text is
// escaped to ASCII, which keeps control characters from a terminal.
std::string Line(const Json& object) {
  return object.dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace) + '\n';
}

Json OrNull(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

const char* NameOf(Status status) {
  if (status == Status::kConverged) return "converged";
  if (status == Status::kBudget) return "budget";
  return status == Status::kInterrupted ? "interrupted" : "diverged";
}

Json Measures(const Evaluation& evaluation) {
  Json object = {{"rows", evaluation.rows}, {"objective", OrNull(evaluation.objective)}};
  if (evaluation.accuracy) {
    object["accuracy"] = *evaluation.accuracy;
    object["log_loss"] = OrNull(evaluation.log_loss);
  } else {
    object["rmse"] = OrNull(evaluation.rmse);
    object["mae"] = OrNull(evaluation.mae);
    object["r_squared"] = OrNull(evaluation.r_squared);
  }
  return object;
}

}  // namespace

std::string AsJson(const TrainingReport& report) {
  const Summary& summary = report.summary;
  const Progress& last = summary.last;
  Json object = {
      {"status", NameOf(summary.status)},
      {"method", summary.method},
      {"exchange", summary.exchange},
      {"objective", last.objective},
      {"gap", OrNull(last.gap)},
      {"epochs", last.epochs},
      {"iterations", last.iterations},
      {"resumed_at", summary.resumed_at ? Json(*summary.resumed_at) : Json()},
      {"rows", report.rows},
      {"features", report.features},
      {"ranks", report.ranks},
      {"threads", summary.threads},
      {"instruction_set", summary.instruction_set},
      {"bytes_exchanged", last.bytes_exchanged},
      {"seconds",
       {{"load", report.load_seconds}, {"solve", last.seconds}, {"total", report.total_seconds}}},
  };
  if (summary.checkpoints > 0) {
    object["checkpoints"] = {{"count", summary.checkpoints},
                             {"seconds", summary.checkpoint_seconds}};
  }
  if (report.test) object["test"] = Measures(*report.test);
  return Line(object);
}

std::string AsJson(const Evaluation& evaluation) { return Line(Measures(evaluation)); }

std::string AsJson(std::span<const Fact> facts) {
  Json object;
  for (const Fact& fact : facts) {
    std::visit([&](const auto& value) { object[fact.name] = value; }, fact.value);
  }
  return Line(object);
}

std::string AsJson(const Progress& progress) {
  return Line({{"iterations", progress.iterations},
               {"epochs", progress.epochs},
               {"seconds", progress.seconds},
               {"bytes_exchanged", progress.bytes_exchanged},
               {"objective", progress.objective},
               {"gap", OrNull(progress.gap)}});
}

}  // namespace unisum::cli
