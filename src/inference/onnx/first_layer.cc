#include "inference/onnx/first_layer.h"

#include <algorithm>
#include <numeric>

#include "data/column_names.h"

namespace unisum::onnx {
namespace {

// No one-hot vector is formed: a category picks its row of the weights.
class TableLayer {
 public:
  TableLayer(Graph& graph, const Schema& schema, std::int64_t outputs)
      : graph_(graph), schema_(schema), outputs_(outputs) {}

  Value Of(In weights) {
    std::vector<Value> numbers;
    std::vector<double> weights_of_numbers;
    for (std::size_t at = 0; at < schema_.fields.size(); ++at) {
      const Field& field = schema_.fields[at];
      const In own = weights.first(field.features() * outputs_);
      weights = weights.subspan(own.size());
      const Term& term = terms_.emplace_back(field.gives_features() ? TermOf(at) : Term());
      if (own.empty()) continue;
      if (term.place.empty()) {
        numbers.push_back(term.value);
        weights_of_numbers.insert(weights_of_numbers.end(), own.begin(), own.end());
      } else {
        AddRows(term, own);
      }
    }
    if (numbers.empty()) return sum_;
    const Value matrix =
        graph_.Constant(weights_of_numbers, {std::ssize(weights_of_numbers) / outputs_, outputs_});
    Add(graph_.Apply("MatMul", {graph_.Apply("Concat", numbers, {{"axis", 1}}), matrix}));
    return sum_;
  }

 private:
  // As the encoder has it, for all rows. Either may be absent.
  struct Term {
    Value place;  // Among the field's features, or negative for none; rows x 1.
    Value value;  // rows x 1, or for a vector rows x width.
  };

  Term TermOf(std::size_t at) {
    const Field& field = schema_.fields[at];
    const auto input = [&](Element element, std::int64_t width) {
      return graph_.Input(schema_.NameOfField(at), element, {kRows, width});
    };
    switch (field.kind) {
      case Field::Kind::kCategory:
        return {.place = PlaceOfCategory(field, input(Element::kString, 1))};
      case Field::Kind::kBins:
        return {.place = PlaceOfBin(field, input(Element::kDouble, 1))};
      case Field::Kind::kVector:
        return {.value = input(Element::kDouble, field.width)};
      case Field::Kind::kCross:
        return CrossOf(field);
      default: {
        const Value number = input(Element::kDouble, 1);
        return {.value = graph_.Apply(
                    "Where", {graph_.Apply("IsNaN", {number}), graph_.Real(field.mean), number})};
      }
    }
  }

  Value PlaceOfCategory(const Field& field, const Value& text) {
    std::vector<std::string> keys = field.categories;
    std::vector<std::int64_t> places(keys.size());
    std::iota(places.begin(), places.end(), 0);
    for (const char* truth :
         {"false", "true", "False", "True"}) {  // Languages spell them differently.
      const auto same = std::ranges::find(field.categories, LowerCase(truth), LowerCase);
      if (same == field.categories.end() || std::ranges::count(keys, truth) > 0 ||
          field.reference == truth)
        continue;
      keys.emplace_back(truth);
      places.push_back(same - field.categories.begin());
    }
    keys.emplace_back();  // The operator needs at least one.
    places.push_back(-1);
    return graph_.Apply("LabelEncoder", {text},
                        {{"keys_strings", keys}, {"values_int64s", places}, {"default_int64", -1}});
  }

  // The count of the edges below, and of one more that only a NaN is not above.
  Value PlaceOfBin(const Field& field, const Value& number) {
    std::vector<double> edges = field.edges;
    edges.insert(edges.begin(), -std::numeric_limits<double>::infinity());
    const Value above =
        graph_.Apply("Greater", {number, graph_.Constant(edges, {std::ssize(edges)})});
    const Value count =
        graph_.Apply("ReduceSum", {graph_.Cast(above, Element::kInt64), graph_.Integers({1})});
    return graph_.Apply("Sub", {count, graph_.Integer(field.reference.empty() ? 1 : 2)});
  }

  Term CrossOf(const Field& field) {
    const Term& a = terms_[field.operands[0]];
    const Term& b = terms_[field.operands[1]];
    Term both{a.place + b.place, a.value + b.value};
    if (!a.value.empty() && !b.value.empty()) both.value = graph_.Apply("Mul", {a.value, b.value});
    if (a.place.empty() || b.place.empty()) return both;
    const Value inner = graph_.Integer(schema_.fields[field.operands[1]].features());
    const Value place = graph_.Apply("Add", {graph_.Apply("Mul", {a.place, inner}), b.place});
    const Value lacks = graph_.Apply("Or", {IsNone(a.place), IsNone(b.place)});
    return {.place = graph_.Apply("Where", {lacks, graph_.Integer(-1), place})};
  }

  Value IsNone(const Value& place) { return graph_.Apply("Less", {place, graph_.Integer(0)}); }

  // The place -1 is that of a last row of zeros.
  void AddRows(const Term& term, In weights) {
    std::vector<double> table(weights.begin(), weights.end());
    table.resize(table.size() + outputs_);
    const Value place = graph_.Apply("Where", {IsNone(term.place), graph_.Integer(-1), term.place});
    const Value rows =
        graph_.Apply("Gather", {graph_.Constant(table, {std::ssize(table) / outputs_, outputs_}),
                                graph_.Apply("Squeeze", {place, graph_.Integers({1})})});
    Add(term.value.empty() ? rows : graph_.Apply("Mul", {rows, term.value}));
  }

  void Add(const Value& part) { sum_ = sum_.empty() ? part : graph_.Apply("Add", {sum_, part}); }

  Graph& graph_;
  const Schema& schema_;
  std::int64_t outputs_;
  std::vector<Term> terms_;  // By field.
  Value sum_;
};

}  // namespace

Value FirstLayer(Graph& graph, const Schema& schema, In weights, std::int64_t outputs) {
  if (!schema.fields.empty()) return TableLayer(graph, schema, outputs).Of(weights);
  const Value rows = graph.Input("X", Element::kFloat, {kRows, schema.features});
  return graph.Apply("MatMul", {graph.Cast(rows, Element::kDouble),
                                graph.Constant(weights, {schema.features, outputs})});
}

}  // namespace unisum::onnx
