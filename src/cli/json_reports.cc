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

template <class Number>
Json OrNull(const std::optional<Number>& value) {
  return value ? Json(*value) : Json();
}

const char* NameOf(Status status) {
  if (status == Status::kConverged) return "converged";
  if (status == Status::kBudget) return "budget";
  return status == Status::kInterrupted ? "interrupted" : "diverged";
}

Json Measures(const Evaluation& evaluation, const std::vector<std::string>& classes) {
  Json object = {{"rows", evaluation.rows}, {"objective", OrNull(evaluation.objective)}};
  if (evaluation.accuracy) {
    object["accuracy"] = *evaluation.accuracy;
    object["log_loss"] = OrNull(evaluation.log_loss);
    object["auc"] = OrNull(evaluation.auc);
    object["classes"] = classes;
    object["confusion"] = evaluation.confusion;
  } else if (evaluation.mean) {
    object["mean"] = *evaluation.mean;
    object["volatility"] = OrNull(evaluation.volatility);
  } else {
    object["rmse"] = OrNull(evaluation.rmse);
    object["mae"] = OrNull(evaluation.mae);
    object["r_squared"] = OrNull(evaluation.r_squared);
  }
  if (evaluation.deviance) {
    object["deviance"] = *evaluation.deviance;
    object["deviance_explained"] = OrNull(evaluation.deviance_explained);
    object["gini"] = OrNull(evaluation.gini);
  }
  return object;
}

Json Fields(const Progress& progress) {
  Json object = {{"iterations", progress.iterations}, {"epochs", progress.epochs},
                 {"seconds", progress.seconds},       {"bytes_exchanged", progress.bytes_exchanged},
                 {"objective", progress.objective},   {"gap", OrNull(progress.gap)}};
  if (progress.test_loss) object["test_loss"] = *progress.test_loss;
  return object;
}

// An array for each field. That of the test loss is empty if there are no test rows.
Json Columns(std::span<const Progress> trace) {
  Json columns;
  for (const Progress& record : trace) {
    Json fields = Fields(record);
    if (trace.back().test_loss) fields["test_loss"] = OrNull(record.test_loss);
    for (const auto& field : fields.items()) columns[field.key()].push_back(field.value());
  }
  if (!trace.back().test_loss) columns["test_loss"] = Json::array();
  return columns;
}

Json Fields(const Trial& run) {
  const Progress& last = run.trace.back();
  const auto to_target = [&](auto cost) {
    return run.at_target ? Json((*run.at_target).*cost) : Json();
  };
  return {{"method", run.method},
          {"step", OrNull(run.step)},
          {"repeat", run.repeat},
          {"seed", run.seed},
          {"status", NameOf(run.status)},
          {"objective", last.objective},
          {"error", run.error},
          {"iterations", last.iterations},
          {"epochs", last.epochs},
          {"seconds", last.seconds},
          {"bytes_exchanged", last.bytes_exchanged},
          {"steps_to_target", to_target(&Progress::iterations)},
          {"epochs_to_target", to_target(&Progress::epochs)},
          {"seconds_to_target", to_target(&Progress::seconds)},
          {"trace", Columns(run.trace)}};
}

Json Fields(const Band& band) {
  return {{"median", band.median}, {"low", band.low}, {"high", band.high}};
}

Json Fields(const Standing& standing) {
  return {{"method", standing.method},
          {"step", OrNull(standing.step)},
          {"runs", standing.runs},
          {"diverged", standing.diverged},
          {"reached", standing.reached},
          {"error", Fields(standing.error)},
          {"test_loss", Fields(standing.test_loss)},
          {"steps_to_target", Fields(standing.steps_to_target)},
          {"epochs_to_target", Fields(standing.epochs_to_target)},
          {"seconds_to_target", Fields(standing.seconds_to_target)}};
}

Json Fields(const Reference& reference) {
  using enum Reference::Source;
  const char* const source = reference.source == kGiven  ? "given"
                             : reference.source == kAuto ? "auto"
                                                         : "runs";
  return {{"objective", reference.objective}, {"source", source}, {"gap", OrNull(reference.gap)}};
}

Json Fields(const Estimate& estimate) {
  return {{"mean", estimate.mean}, {"standard_error", estimate.standard_error}};
}

Json Fields(const PathPoint& point) {
  return {{"value", point.value},
          {"loss", Fields(point.loss)},
          {"accuracy", point.accuracy ? Fields(*point.accuracy) : Json()},
          {"nonzero_weights", point.nonzero_weights},
          {"converged", point.converged}};
}

Json Fields(const Coefficient& one) {
  return {{"name", one.name},
          {"estimate", one.estimate},
          {"standard_error", one.standard_error},
          {"z", one.z},
          {"p", one.p},
          {"low", one.low},
          {"high", one.high}};
}

Json Fields(const Decile& decile) {
  return {{"share", decile.share}, {"observed", decile.observed}, {"predicted", decile.predicted}};
}

Json Fields(std::span<const Fact> facts) {
  Json object;
  for (const Fact& fact : facts) {
    std::visit([&](const auto& value) { object[fact.name] = value; }, fact.value);
  }
  return object;
}

template <class Item>
Json ArrayOf(const std::vector<Item>& items) {
  Json array = Json::array();
  for (const Item& item : items) array.push_back(Fields(item));
  return array;
}

Json WithView(Json object, const std::optional<ModelView>& view) {
  if (view)
    object["model"] = {{"facts", Fields(view->facts)},
                       {"deciles", ArrayOf(view->deciles)},
                       {"held_out", view->held_out}};
  return object;
}

Json Fields(const TrainingReport& report) {
  const Summary& summary = report.summary;
  const Progress& last = summary.last;
  Json object = {
      {"status", NameOf(summary.status)},
      {"method", summary.method},
      {"exchange", summary.exchange},
      {"objective", last.objective},
      {"gap", OrNull(last.gap)},
      {"l2", summary.model ? Json(summary.model->l2()) : Json()},
      {"epochs", last.epochs},
      {"iterations", last.iterations},
      {"resumed_at", OrNull(summary.resumed_at)},
      {"rows", report.rows},
      {"features", report.features},
      {"ranks", report.ranks},
      {"threads", summary.threads},
      {"instruction_set", summary.instruction_set},
      {"bytes_exchanged", last.bytes_exchanged},
      {"seconds",
       {{"load", report.load_seconds}, {"solve", last.seconds}, {"total", report.total_seconds}}},
  };
  object["route"] = summary.route;
  object["servers"] = summary.servers;
  for (const RankReport& rank : summary.ranks) {
    object["per_rank"].push_back({{"host", rank.host},
                                  {"rows", rank.rows},
                                  {"compute_seconds", rank.compute_seconds},
                                  {"waiting_seconds", rank.waiting_seconds},
                                  {"bytes_sent", rank.bytes_sent},
                                  {"bytes_received", rank.bytes_received},
                                  {"server_bytes_received", rank.server_bytes_received},
                                  {"rounds", rank.rounds}});
  }
  object["straggler"] = summary.straggler ? Json(*summary.straggler) : Json();
  if (const auto& staleness = summary.staleness) {
    object["staleness"] = {{"bound", staleness->bound},
                           {"oldest_applied", staleness->oldest_applied},
                           {"dropped", staleness->dropped}};
  }
  if (summary.checkpoints > 0) {
    object["checkpoints"] = {{"count", summary.checkpoints},
                             {"seconds", summary.checkpoint_seconds}};
  }
  if (report.portfolio && summary.model) {
    object["portfolio"] = {{"mean", OrNull(report.portfolio->mean)},
                           {"volatility", OrNull(report.portfolio->volatility)},
                           {"assets", FeatureNames(*summary.model)},
                           {"weights", summary.model->weights()}};
  }
  if (const auto inference = summary.model ? summary.model->inference() : std::nullopt) {
    object["standard_errors"] = inference->kind;
    object["deviance"] = inference->deviance;
    object["dispersion"] = inference->dispersion;
    object["coefficients"] = ArrayOf(inference->coefficients);
  }
  if (report.test && summary.model)
    object["test"] = Measures(*report.test, summary.model->classes());
  return object;
}

}  // namespace

std::string AsJson(const TrainingReport& report) { return Line(Fields(report)); }

std::string AsJson(const TuningReport& report) {
  Json object = Fields(report.refit);
  object["seconds"]["solve"] = report.seconds;
  object["data"] = report.data;
  object["penalty"] = report.options.penalty;
  object["metric"] = report.options.metric;
  object["folds"] = report.options.folds;
  object["best"] = Fields(report.path[report.best]);
  object["path"] = ArrayOf(report.path);
  return Line(WithView(std::move(object), report.refit.view));
}

std::string AsJson(const ComparisonReport& report) {
  const Comparison& comparison = report.comparison;
  return Line(WithView({{"command", report.command},
                        {"data", report.data},
                        {"rows", report.rows},
                        {"features", report.features},
                        {"ranks", report.ranks},
                        {"reference", Fields(comparison.reference)},
                        {"start_objective", comparison.start_objective},
                        {"target_error", comparison.target_error},
                        {"warnings", comparison.warnings},
                        {"runs", ArrayOf(comparison.runs)},
                        {"summary", ArrayOf(comparison.summary)}},
                       report.view));
}

std::string AsJson(const EvaluationReport& report) {
  return Line(Measures(report.evaluation, report.classes));
}

std::string AsJson(std::span<const Fact> facts) { return Line(Fields(facts)); }

std::string AsJson(const Progress& progress) { return Line(Fields(progress)); }

}  // namespace unisum::cli
