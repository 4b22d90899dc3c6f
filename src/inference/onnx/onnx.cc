#include "inference/onnx/onnx.h"

#include <algorithm>
#include <climits>
#include <cmath>

#include "data/column_names.h"
#include "data/row_attributes.h"
#include "inference/onnx/first_layer.h"
#include "problems/losses/loss.h"
#include "support/refuse.h"

namespace unisum {
namespace onnx {
namespace {

void RefuseWhatItLacks(const ModelRecord& model) {
  const Schema& schema = model.schema;
  Refuse(schema.features == 0, "the model has no features, so a graph would have no input");
  for (std::size_t at = 0; at < schema.fields.size(); ++at) {
    const std::string name = Shown(schema.NameOfField(at));
    Refuse(schema.fields[at].kind == Field::Kind::kText,
           "ONNX cannot express --text, as it has no operator that finds the same words in {}",
           name);
    Refuse(schema.Hashes(schema.fields[at]),
           "ONNX cannot express --hash-bits, as it has no operator that hashes {}", name);
  }
  Refuse(static_cast<double>(model.size()) * sizeof(double) > INT_MAX,
         "an ONNX file holds at most 2 GiB, which is too little for {} weights", model.size());
}

Value Activated(Graph& graph, const Value& z, const std::string& activation) {
  const Value zero = graph.Real(0);
  Value positive = graph.Apply("Max", {z, zero});
  if (activation != "elu") return positive;
  // Runtimes have Elu for floats alone.
  const Value tail = graph.Apply("Exp", {graph.Apply("Min", {z, zero})});
  return graph.Apply("Add", {positive, graph.Apply("Sub", {tail, graph.Real(1)})});
}

Value Shifted(Graph& graph, const Schema& schema, Value scores) {
  for (const Attribute& attribute : kShiftAttributes) {
    if (!(schema.*attribute.shift).used) continue;
    const auto field = std::ranges::find(schema.fields, attribute.kind, &Field::kind);
    const Value given = graph.Input(field == schema.fields.end()
                                        ? attribute.name
                                        : schema.NameOfField(field - schema.fields.begin()),
                                    Element::kDouble, {kRows, 1});
    scores = graph.Apply("Add", {scores, attribute.measures ? graph.Apply("Log", {given}) : given});
  }
  return scores;
}

Value Scores(Graph& graph, const ModelRecord& model) {
  const std::vector<double> point = model.Point();
  Value values;
  for (const Layer& layer : model.layers()) {
    const In weights = In(point).subspan(layer.first_weight, layer.weights());
    values = values.empty()
                 ? FirstLayer(graph, model.schema, weights, layer.outputs)
                 : graph.Apply("MatMul", {Activated(graph, values, model.activation),
                                          graph.Constant(weights, {layer.inputs, layer.outputs})});
    values = graph.Apply("Add", {values, graph.Constant(model.intercept(layer), {layer.outputs})});
  }
  return Shifted(graph, model.schema, values);
}

// min(z, 0) - log(1 + exp(-|z|))
Value LogSigmoid(Graph& graph, const Value& z) {
  const Value small = graph.Apply("Exp", {graph.Apply("Neg", {graph.Apply("Abs", {z})})});
  return graph.Apply("Sub", {graph.Apply("Min", {z, graph.Real(0)}),
                             graph.Apply("Log", {graph.Apply("Add", {small, graph.Real(1)})})});
}

void OutputLabels(Graph& graph, const ModelRecord& model, const Value& places) {
  const auto output = [&](const Value& classes, Element element) {
    graph.Output("label", graph.Apply("Gather", {classes, places}), element, {kRows});
  };
  if (!model.schema.text_classes.empty())
    return output(graph.Constant(model.ClassNames()), Element::kString);
  std::vector<double> values(model.classes.size());
  std::ranges::transform(model.classes, values.begin(), &Class::value);
  const Shape shape = {std::ssize(values)};
  if (!std::ranges::all_of(model.classes, &Class::is_integer))
    return output(graph.Constant(values, shape), Element::kDouble);
  output(graph.Constant(std::vector<std::int64_t>(values.begin(), values.end()), shape),
         Element::kInt64);
}

// A lone score is that of the later class, against 0 for the earlier.
void OutputClasses(Graph& graph, const ModelRecord& model, const Loss& loss, const Value& scores) {
  Value by_class = scores;
  if (model.outputs == 1) by_class = graph.Apply("Pad", {scores, graph.Integers({0, 1, 0, 0})});
  OutputLabels(graph, model, graph.Apply("ArgMax", {by_class}, {{"axis", 1}, {"keepdims", 0}}));
  if (!loss.traits().probabilistic) return;
  graph.Output("probabilities", graph.Apply("Softmax", {by_class}, {{"axis", 1}}), Element::kDouble,
               {kRows, std::ssize(model.classes)});
}

}  // namespace
}  // namespace onnx

Exported ForOnnx(const ModelRecord& model) {
  using onnx::Element;
  onnx::RefuseWhatItLacks(model);
  onnx::Graph graph;
  const onnx::Value scores = onnx::Scores(graph, model);
  const auto loss =
      MakeLoss(model.has_loss() ? model.loss : "squared", static_cast<int>(model.classes.size()));
  if (const Link link = loss->traits().link; model.classes.empty()) {
    const onnx::Value logarithm = link == Link::kLogit ? onnx::LogSigmoid(graph, scores) : scores;
    graph.Output("prediction", link == Link::kIdentity ? scores : graph.Apply("Exp", {logarithm}),
                 Element::kDouble, {onnx::kRows, 1});
  } else {
    onnx::OutputClasses(graph, model, *loss, scores);
  }
  graph.Output("scores", scores, Element::kDouble, {onnx::kRows, model.outputs});
  return {graph.Model()};
}

}  // namespace unisum
