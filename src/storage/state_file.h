#pragma once

#include <string>

#include "data/io/hdf5.h"
#include "keys/key_table.h"
#include "keys/shape.h"
#include "methods/state.h"

namespace unisum {

// How a vector follows the keys: so many numbers to a key, with or without the free keys.
struct KeyLayout {
  int width = 0;  // 0 for an empty vector.
  bool has_free = false;

  // A method keeps vectors of all coordinates, of the weights, and of a number for each weight's
  // key.
  static KeyLayout Of(const Shape& shape, std::int64_t size);
  std::int64_t SizeFor(const Shape& shape) const {
    return (has_free ? shape.keys : shape.penalised_keys) * width;
  }
};

// The state in a checkpoint that is open on the coordinator. A vector that follows the keys has the
// numbers of those in /keys, or of all if there is no such array, and then the free ones.
class StateFile final : public State {
 public:
  StateFile(const hdf5::File& file, bool loading);

  bool loading() const override { return loading_; }
  bool lists_keys() const { return root_.HasArray("/keys"); }

  // For vectors that come and go a piece at a time.
  void WriteKeys(std::int64_t count, PieceSource source) const;
  void WriteByKey(const std::string& path, std::int64_t size, PieceSource source, In free) const;
  KeyLayout LayoutOf(const std::string& path, const Shape& whole) const;
  // The pieces leave out the keys whose numbers are all 0.
  void ReadByKey(const std::string& path, const Shape& whole, PieceVisitor visit) const;
  void ReadFree(const std::string& path, Out free) const;

 private:
  bool HasField(const std::string& path) override { return group_.HasAttribute(path); }
  void Visit(const std::string& path, std::int64_t& number) override;
  void Visit(const std::string& path, double& number) override;
  void Visit(const std::string& path, Vector& array) override;
  void Visit(const std::string& path, RowTable& table) override;
  Shape StoredShape(const Shape& whole) const;

  hdf5::Group root_;
  hdf5::Group group_;
  bool loading_;
};

}  // namespace unisum
