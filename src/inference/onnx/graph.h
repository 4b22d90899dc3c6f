#pragma once

#include <cstdint>
#include <initializer_list>
#include <set>
#include <span>
#include <string>
#include <variant>
#include <vector>

namespace unisum::onnx {

// As in onnx.proto.
enum class Element : std::uint8_t { kFloat = 1, kInt64 = 7, kString = 8, kDouble = 11 };

using Shape = std::vector<std::int64_t>;
inline constexpr std::int64_t kRows = -1;  // A dimension that the caller chooses.

using Value = std::string;  // A tensor, by its name.

struct Setting {
  const char* name;
  std::variant<std::int64_t, std::vector<std::int64_t>, std::vector<std::string>> value;
};

// An ONNX model, written as protocol buffers while it is built.
class Graph {
 public:
  // It takes the name, with underscores after it if that is taken.
  Value Input(std::string name, Element element, const Shape& shape);
  void Output(std::string name, const Value& value, Element element, const Shape& shape);

  Value Constant(std::span<const double> values, const Shape& shape);
  Value Constant(std::span<const std::int64_t> values, const Shape& shape);
  Value Constant(std::span<const std::string> values);
  Value Real(double value) { return Constant({&value, 1}, {}); }
  Value Integer(std::int64_t value) { return Constant({&value, 1}, {}); }
  Value Integers(std::initializer_list<std::int64_t> values) {
    return Constant(std::span(values), {std::ssize(values)});
  }

  Value Apply(const std::string& operation, const std::vector<Value>& inputs,
              std::initializer_list<Setting> settings = {});
  Value Cast(const Value& value, Element to) {
    return Apply("Cast", {value}, {{"to", static_cast<std::int64_t>(to)}});
  }

  std::string Model() const;

 private:
  Value Unique(std::string name);
  Value Fresh() { return Unique("unisum/" + std::to_string(count_++)); }
  void AddNode(const std::string& operation, const std::vector<Value>& inputs, const Value& output,
               std::initializer_list<Setting> settings);
  void Declare(int field, const Value& name, Element element, const Shape& shape);
  Value AddTensor(Element element, const Shape& shape, std::span<const std::byte> raw,
                  std::span<const std::string> texts = {});

  std::string graph_;  // A GraphProto. Its repeated fields may come in any order.
  std::set<std::string> names_;
  std::int64_t count_ = 0;
  bool uses_ml_ = false;
};

}  // namespace unisum::onnx
