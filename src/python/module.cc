// unisum._core, as _core.pyi declares it. Options and results pass in the command line's own words
// and JSON, so the two cannot drift apart.
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <memory>

#include "arguments.h"
#include "caller.h"
#include "reports.h"
#include "unisum/arrow_abi.h"
#include "unisum/unisum.h"

namespace unisum::python {
namespace {

using Words = std::vector<std::string>;
using Handle = std::optional<int>;  // Of a communicator, in Fortran.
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

ArrowArrayStream* StreamOf(nb::handle capsule) {
  void* const stream = PyCapsule_GetPointer(capsule.ptr(), "arrow_array_stream");
  if (stream == nullptr) throw nb::python_error();
  return static_cast<ArrowArrayStream*>(stream);
}

// The columns' names and formats. No rows are taken.
std::pair<Words, Words> Describe(nb::handle capsule) {
  ArrowArrayStream* const stream = StreamOf(capsule);
  ArrowSchema schema{};
  if (stream->release == nullptr || stream->get_schema(stream, &schema) != 0)
    throw InputError("X: its Arrow stream gives no schema");
  std::pair<Words, Words> columns;
  for (const ArrowSchema* column : std::span(schema.children, schema.n_children)) {
    columns.first.emplace_back(column->name != nullptr ? column->name : "");
    columns.second.emplace_back(column->dictionary != nullptr ? "dictionary" : column->format);
  }
  schema.release(&schema);
  return columns;
}

// Rows or FrameRows, as the core takes them once Python's lock is given up.
class GivenRows {
 public:
  GivenRows(nb::handle rows, DataOptions reading)
      : arrays_(ArraysOf(rows)), reading_(std::move(reading)) {
    if (!nb::hasattr(rows, "stream")) return;
    frame_ = {.stream = StreamOf(rows.attr("stream")), .class_names = arrays_.class_names};
    reading_.precision = "double";
    const auto names = nb::cast<Words>(rows.attr("attribute_names"));
    const std::array options = {&reading_.label, &reading_.weight, &reading_.offset,
                                &reading_.exposure};
    const std::array arrays = {"labels", "weights", "score_offsets", "exposures"};
    for (std::size_t at = 0; at < arrays.size(); ++at) {
      if (rows.attr(arrays[at]).is_none()) continue;
      frame_.more.push_back({*options[at] = names[at], Borrow<double>(rows.attr(arrays[at]))});
    }
  }

  Dataset Read(const Cluster& cluster, const Model* model = nullptr) const {
    if (frame_.stream == nullptr) return Dataset::Of(cluster, arrays_, reading_.threads);
    return model != nullptr ? Dataset::OfFrameFor(*model, cluster, frame_, reading_)
                            : Dataset::OfFrame(cluster, frame_, reading_);
  }

 private:
  Arrays arrays_;
  Frame frame_;
  DataOptions reading_;
};

std::vector<Properties::Matrix> MatricesOf(nb::handle pairs) {
  std::vector<Properties::Matrix> matrices;
  for (const nb::handle pair : pairs)
    matrices.push_back({nb::cast<std::int64_t>(pair[0]), nb::cast<std::int64_t>(pair[1])});
  return matrices;
}

struct Options : TrainOptions {
  DataOptions reading;
};

Options OptionsFrom(Words words) {
  words.insert(words.begin(), {"train", "X"});
  const cli::Arguments arguments = cli::ParseArguments(words);
  return {arguments.training, arguments.reading};
}

Cluster ClusterFrom(Handle handle) {
  return handle ? Cluster::OfHandle(*handle) : Cluster::Alone();
}

struct Run {
  std::optional<Model> model;
  std::string summary;  // JSON, as is each record of the history.
  std::string message;
  Words history;   // On the coordinator.
  Words warnings;  // Likewise.
  Words notices;   // Of how a frame was read.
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

Run TrainOn(nb::handle rows, const Options& options, Handle handle) {
  const GivenRows given(rows, options.reading);
  Caller caller;
  Words notices;
  Run run = Watched(caller, handle, [&](const Cluster& cluster, const Callbacks& callbacks) {
    Validate(options);
    const Dataset data = given.Read(cluster);
    notices = data.notices();
    // Python has no place for notices, so those of something left out are warnings too.
    for (const std::string& notice : notices) {
      if (notice.find("left out") != std::string::npos) callbacks.warning(notice);
    }
    std::ranges::for_each(data.warnings(), callbacks.warning);
    return cli::TrainingReport{Train(data, options, callbacks), data.exposed_rows(),
                               data.features(), cluster.size()};
  });
  run.notices = std::move(notices);
  return run;
}

Run MinimizeSum(nb::handle sum, const Options& options, Handle handle, nb::object wants_stop) {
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

// Also returns how many rows there were, and the warnings of reading them.
auto PredictOn(const Model& model, nb::handle rows, bool probabilities, bool scores, int threads) {
  const GivenRows given(rows, {.threads = threads, .labelled = false});
  std::vector<double> values;
  const auto [count, warnings] = Caller().WithoutGil([&] {
    const Dataset data = given.Read(Cluster::Alone(), &model);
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
  nb::class_<Options>(module, "TrainOptions")
      .def_static("parse", OptionsFrom)
      .def_prop_ro("threads", [](const Options& options) { return options.cluster.threads; });
  nb::class_<Run>(module, "Run")
      .def_prop_ro("model", [](const Run& run) { return run.model; })
      .def_ro("summary", &Run::summary)
      .def_ro("message", &Run::message)
      .def_ro("history", &Run::history)
      .def_ro("notices", &Run::notices)
      .def_ro("warnings", &Run::warnings);
  module.def("describe", Describe);
  module.def("train", TrainOn, nb::arg(), nb::arg(), nb::arg().none());
  module.def("minimize", MinimizeSum, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace
}  // namespace unisum::python

NB_MODULE(_core, module) { unisum::python::Define(module); }
