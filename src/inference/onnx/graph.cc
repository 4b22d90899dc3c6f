#include "inference/onnx/graph.h"

#include <protozero/pbf_writer.hpp>

namespace unisum::onnx {
namespace {

using Writer = protozero::pbf_writer;

// Those of ONNX 1.10, which has every operator that is needed, for doubles too.
constexpr std::int64_t kIrVersion = 8;
constexpr std::int64_t kOperatorSet = 15;
constexpr std::int64_t kMlOperatorSet = 2;
constexpr const char* kMlDomain = "ai.onnx.ml";

// The numbers of the fields in onnx.proto, by message.
namespace model {
constexpr int kIr = 1, kProducer = 2, kProducerVersion = 3, kGraph = 7, kOperators = 8;
}
namespace operators {
constexpr int kDomain = 1, kVersion = 2;
}
namespace graph {
constexpr int kNode = 1, kName = 2, kInitializer = 5, kInput = 11, kOutput = 12;
}
namespace node {
constexpr int kInput = 1, kOutput = 2, kOperation = 4, kAttribute = 5, kDomain = 7;
}
namespace attribute {
constexpr int kName = 1, kInt = 3, kInts = 8, kStrings = 9, kType = 20;
constexpr int kTypeInt = 2, kTypeInts = 7, kTypeStrings = 8;
}  // namespace attribute
namespace tensor {
constexpr int kDimension = 1, kElement = 2, kStrings = 6, kName = 8, kRaw = 9;
}
namespace value_info {  // And the messages inside it.
constexpr int kName = 1, kType = 2, kTensor = 1, kElement = 1, kShape = 2, kDimension = 1,
              kSize = 1, kSymbol = 2;
}

void WriteSetting(const Setting& setting, Writer writer) {
  writer.add_string(attribute::kName, setting.name);
  if (const auto* integer = std::get_if<std::int64_t>(&setting.value)) {
    writer.add_int64(attribute::kInt, *integer);
    writer.add_enum(attribute::kType, attribute::kTypeInt);
  } else if (const auto* integers = std::get_if<std::vector<std::int64_t>>(&setting.value)) {
    for (const std::int64_t one : *integers) writer.add_int64(attribute::kInts, one);
    writer.add_enum(attribute::kType, attribute::kTypeInts);
  } else {
    for (const std::string& one : std::get<std::vector<std::string>>(setting.value))
      writer.add_string(attribute::kStrings, one);
    writer.add_enum(attribute::kType, attribute::kTypeStrings);
  }
}

}  // namespace

Value Graph::Unique(std::string name) {
  while (!names_.insert(name).second) name += '_';
  return name;
}

void Graph::Declare(int field, const Value& name, Element element, const Shape& shape) {
  Writer whole(graph_);
  Writer info(whole, field);
  info.add_string(value_info::kName, name);
  Writer type(info, value_info::kType);
  Writer of_tensor(type, value_info::kTensor);
  of_tensor.add_enum(value_info::kElement, static_cast<int>(element));
  Writer dimensions(of_tensor, value_info::kShape);
  for (const std::int64_t size : shape) {
    Writer dimension(dimensions, value_info::kDimension);
    size == kRows ? dimension.add_string(value_info::kSymbol, "rows")
                  : dimension.add_int64(value_info::kSize, size);
  }
}

Value Graph::Input(std::string name, Element element, const Shape& shape) {
  Value value = Unique(std::move(name));
  Declare(graph::kInput, value, element, shape);
  return value;
}

void Graph::Output(std::string name, const Value& value, Element element, const Shape& shape) {
  const Value output = Unique(std::move(name));
  AddNode("Identity", {value}, output, {});
  Declare(graph::kOutput, output, element, shape);
}

Value Graph::AddTensor(Element element, const Shape& shape, std::span<const std::byte> raw,
                       std::span<const std::string> texts) {
  Value name = Fresh();
  Writer whole(graph_);
  Writer writer(whole, graph::kInitializer);
  for (const std::int64_t size : shape) writer.add_int64(tensor::kDimension, size);
  writer.add_enum(tensor::kElement, static_cast<int>(element));
  for (const std::string& text : texts) writer.add_string(tensor::kStrings, text);
  writer.add_string(tensor::kName, name);
  if (!raw.empty())
    writer.add_bytes(tensor::kRaw, reinterpret_cast<const char*>(raw.data()), raw.size());
  return name;
}

Value Graph::Constant(std::span<const double> values, const Shape& shape) {
  return AddTensor(Element::kDouble, shape, std::as_bytes(values));
}

Value Graph::Constant(std::span<const std::int64_t> values, const Shape& shape) {
  return AddTensor(Element::kInt64, shape, std::as_bytes(values));
}

Value Graph::Constant(std::span<const std::string> values) {
  return AddTensor(Element::kString, {std::ssize(values)}, {}, values);
}

void Graph::AddNode(const std::string& operation, const std::vector<Value>& inputs,
                    const Value& output, std::initializer_list<Setting> settings) {
  Writer whole(graph_);
  Writer writer(whole, graph::kNode);
  for (const Value& input : inputs) writer.add_string(node::kInput, input);
  writer.add_string(node::kOutput, output);
  writer.add_string(node::kOperation, operation);
  for (const Setting& setting : settings) WriteSetting(setting, {writer, node::kAttribute});
  if (operation != "LabelEncoder") return;
  writer.add_string(node::kDomain, kMlDomain);
  uses_ml_ = true;
}

Value Graph::Apply(const std::string& operation, const std::vector<Value>& inputs,
                   std::initializer_list<Setting> settings) {
  Value output = Fresh();
  AddNode(operation, inputs, output, settings);
  return output;
}

std::string Graph::Model() const {
  std::string named = graph_;
  Writer(named).add_string(graph::kName, "unisum");
  std::string bytes;
  Writer writer(bytes);
  writer.add_int64(model::kIr, kIrVersion);
  writer.add_string(model::kProducer, "unisum");
  writer.add_string(model::kProducerVersion, UNISUM_VERSION);
  writer.add_message(model::kGraph, named);
  const auto import = [&](const char* domain, std::int64_t version) {
    Writer set(writer, model::kOperators);
    set.add_string(operators::kDomain, domain);
    set.add_int64(operators::kVersion, version);
  };
  import("", kOperatorSet);
  if (uses_ml_) import(kMlDomain, kMlOperatorSet);
  return bytes;
}

}  // namespace unisum::onnx
