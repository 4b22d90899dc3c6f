// unisum._core, as _core.pyi declares it. Options and results pass in the command line's own words
// and JSON, so the two cannot drift apart.
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <memory>

#include "arguments.h"
#include "caller.h"
#include "reports.h"
#include "unisum/mpi.h"
#include "unisum/unisum.h"

namespace unisum::python {
namespace {

using Words = std::vector<std::string>;
using Handle = std::optional<MPI_Fint>;  // Of a communicator.
template <class... Traits>
using Contiguous = nb::ndarray<Traits..., nb::c_contig, nb::device::cpu>;

template <class T, class Array>
std::span<T> SpanOf(const Array& array) {
  return {static_cast<T*>(array.data()), array.size()};
}

// The array must already have this type, so that the span outlives the call.
template <class T>
std::span<const T> Borrow(nb::handle array) {
  if (array.is_none()) return {};
  return SpanOf<const T>(nb::cast<Contiguous<const T>>(array, /*convert=*/false));
}

template <class T>
nb::ndarray<nb::numpy, T> ToNumpy(std::vector<T> values) {
  auto* const owned = new std::vector<T>(std::move(values));
  const nb::capsule owner(owned,
                          [](void* held) noexcept { delete static_cast<std::vector<T>*>(held); });
  return {owned->data(), {owned->size()}, owner};
}

template <class T>
auto ToNumpy(std::span<const T> values) {
  return ToNumpy(std::vector<T>(values.begin(), values.end()));
}

Arrays ArraysOf(nb::handle rows) {
  Arrays arrays{.rows = nb::cast<std::int64_t>(rows.attr("count")),
                .features = nb::cast<std::int64_t>(rows.attr("features")),
                .offsets = Borrow<std::int64_t>(rows.attr("offsets")),
                .indices = Borrow<std::uint32_t>(rows.attr("indices")),
                .labels = Borrow<double>(rows.attr("labels")),
                .weights = Borrow<double>(rows.attr("weights")),
                .feature_names = nb::cast<Words>(rows.attr("feature_names")),
                .class_names = nb::cast<Words>(rows.attr("class_names")),
                .score_offsets = Borrow<double>(rows.attr("score_offsets")),
                .exposures = Borrow<double>(rows.attr("exposures"))};
  const nb::object values = rows.attr("values");
  const auto bytes = nb::cast<int>(values.attr("itemsize"));
  if (bytes == 8) arrays.values = Borrow<double>(values);
  if (bytes == 4) arrays.values = Borrow<float>(values);
  if (bytes == 1) arrays.values = Borrow<std::uint8_t>(values);
  return arrays;
}

std::vector<Properties::Matrix> MatricesOf(nb::handle pairs) {
  std::vector<Properties::Matrix> matrices;
  for (const nb::handle pair : pairs)
    matrices.push_back({nb::cast<std::int64_t>(pair[0]), nb::cast<std::int64_t>(pair[1])});
  return matrices;
}

TrainOptions OptionsFrom(Words words) {
  words.insert(words.begin(), {"train", "X"});
  return cli::ParseArguments(words).training;
}

Cluster ClusterFrom(Handle handle) {
  return handle ? ClusterOf(MPI_Comm_f2c(*handle)) : Cluster::Alone();
}

struct Run {
  std::optional<Model> model;
  std::string summary;  // JSON, as is each record of the history.
  std::string message;
  Words history;   // On the coordinator.
  Words warnings;  // Likewise.
};

// solve(cluster, callbacks) returns a TrainingReport.
Run Watched(Caller& caller, Handle handle, const auto& solve) {
  Run run;
  const Callbacks callbacks{
      .progress =
          [&](const Progress& progress) {
            run.history.push_back(cli::AsJson(progress));
            return true;
          },
      .warning = [&](const std::string& text) { run.warnings.push_back(text); },
      .stop_requested = [&] { return caller.Interrupted(); }};
  const cli::TrainingReport report =
      caller.WithoutGil([&] { return solve(ClusterFrom(handle), callbacks); });
  run.model = report.summary.model;
  run.summary = cli::AsJson(report);
  run.message = report.summary.message;
  return run;
}

Run TrainOn(nb::handle rows, const TrainOptions& options, Handle handle) {
  const Arrays arrays = ArraysOf(rows);
  Caller caller;
  return Watched(caller, handle, [&](const Cluster& cluster, const Callbacks& callbacks) {
    Validate(options);
    const Dataset data = Dataset::Of(cluster, arrays, options.cluster.threads);
    std::ranges::for_each(data.notices(), callbacks.warning);
    return cli::TrainingReport{Train(data, options, callbacks), data.exposed_rows(),
                               data.features(), cluster.size()};
  });
}

Run MinimizeSum(nb::handle sum, const TrainOptions& options, Handle handle, nb::object wants_stop) {
  Caller caller(std::move(wants_stop));
  const nb::object function = sum.attr("value_and_gradient");
  const auto add_gradient = [&](std::span<const std::uint32_t> rows, std::span<const double> x,
                                std::span<double> gradient) {
    return caller.WithGil([&] {
      const nb::object result = function(ToNumpy(x), ToNumpy(rows));
      const std::span<const double> given = Borrow<double>(result[1]);
      std::copy_n(given.begin(), std::min(given.size(), gradient.size()), gradient.begin());
      return nb::cast<double>(result[0]);
    });
  };
  const FiniteSum finite{
      .rows = nb::cast<std::int64_t>(sum.attr("rows")),
      .add_gradient = add_gradient,
      .properties = {.convex = nb::cast<bool>(sum.attr("convex")),
                     .smooth = nb::cast<bool>(sum.attr("smooth")),
                     .lower_bound = nb::cast<std::optional<double>>(sum.attr("lower_bound")),
                     .unpenalised = nb::cast<std::int64_t>(sum.attr("unpenalised")),
                     .identity = nb::cast<std::string>(sum.attr("identity")),
                     .matrices = MatricesOf(sum.attr("matrices"))},
      .buffers =
          SpanOf<double>(nb::cast<Contiguous<double>>(sum.attr("buffers"), /*convert=*/false))};
  const std::span<const double> start = Borrow<double>(sum.attr("start"));
  return Watched(caller, handle, [&](const Cluster& cluster, const Callbacks& callbacks) {
    cli::TrainingReport report{Minimize(cluster, finite, start, options, callbacks), 0,
                               std::ssize(start), cluster.size()};
    for (const RankReport& rank : report.summary.ranks) report.rows += rank.rows;
    return report;
  });
}

// `rows` may be the path of a table. Also returns how many rows it had, and the warnings of reading
// it. `shifts` are the files of its offsets and exposures, or are empty.
auto PredictOn(const Model& model, nb::handle rows, bool probabilities, bool scores, int threads,
               const Words& shifts) {
  const bool in_file = nb::isinstance<nb::str>(rows);
  const std::string path = in_file ? nb::cast<std::string>(rows) : "";
  const Arrays arrays = in_file ? Arrays() : ArraysOf(rows);
  std::vector<double> values;
  const auto [count, warnings] = Caller().WithoutGil([&] {
    const Cluster cluster = Cluster::Alone();
    const DataOptions reading{.precision = "double",
                              .threads = threads,
                              .labelled = false,
                              .header = true,
                              .separator = ',',
                              .decimal = '.',
                              .offset = shifts.at(0),
                              .exposure = shifts.at(1)};
    const Dataset data = in_file ? Dataset::ReadFor(model, cluster, path, reading)
                                 : Dataset::Of(cluster, arrays, threads);
    Predict(model, data, {probabilities, threads, scores}, [&](std::span<const double> piece) {
      values.insert(values.end(), piece.begin(), piece.end());
    });
    return std::pair(data.rows(), Words(data.warnings()));
  });
  return std::tuple(ToNumpy(std::move(values)), count, warnings);
}

void DefineModel(nb::module_& module) {
  nb::class_<Model>(module, "Model")
      .def_static("load",
                  [](const std::string& path) { return Model::Load(Cluster::Alone(), path); })
      .def("save",
           [](const Model& model, const std::string& path) { model.Save(Cluster::Alone(), path); })
      .def_prop_ro("loss", &Model::loss)
      .def_prop_ro("l2", &Model::l2)
      .def_prop_ro("l1", &Model::l1)
      .def_prop_ro("constraint", &Model::constraint)
      .def_prop_ro("has_intercept", &Model::has_intercept)
      .def_prop_ro("standardized", &Model::standardized)
      .def("class_weights", [](const Model& model) { return ToNumpy(model.class_weights()); })
      .def_prop_ro("features", &Model::features)
      .def_prop_ro("classes", &Model::classes)
      .def_prop_ro("feature_names", &Model::feature_names)
      .def_prop_ro("activation", &Model::activation)
      .def_prop_ro("hidden",
                   [](const Model& model) {
                     return std::vector(model.hidden().begin(), model.hidden().end());
                   })
      .def("weights", [](const Model& model, int layer) { return ToNumpy(model.weights(layer)); })
      .def("intercept",
           [](const Model& model, int layer) { return ToNumpy(model.intercept(layer)); })
      .def("facts",
           [](const Model& model) { return cli::AsJson(Inspect(Cluster::Alone(), model)); })
      .def("predict", PredictOn);
}

// What this does not catch goes on to nanobind, which makes a RunError a RuntimeError.
void Translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    PyErr_Format(PyExc_ValueError, "%s", error.what());
  }
}

void Define(nb::module_& module) {
  nb::register_exception_translator(Translate);
  nb::module_::import_("atexit").attr("register")(nb::cpp_function(Exit::AwaitCalls));
  module.attr("version") = std::string(Version());
  DefineModel(module);
  nb::class_<TrainOptions>(module, "TrainOptions")
      .def_static("parse", OptionsFrom)
      .def_prop_ro("threads", [](const TrainOptions& options) { return options.cluster.threads; });
  nb::class_<Run>(module, "Run")
      .def_prop_ro("model", [](const Run& run) { return run.model; })
      .def_ro("summary", &Run::summary)
      .def_ro("message", &Run::message)
      .def_ro("history", &Run::history)
      .def_ro("warnings", &Run::warnings);
  module.def("train", TrainOn, nb::arg(), nb::arg(), nb::arg().none());
  module.def("minimize", MinimizeSum, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace
}  // namespace unisum::python

NB_MODULE(_core, module) { unisum::python::Define(module); }
