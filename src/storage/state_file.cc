#include "storage/state_file.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "cluster/row_table.h"
#include "support/refuse.h"

namespace unisum {

namespace {

hdf5::Array OpenStateArray(const hdf5::Group& group, const std::string& name,
                           const hdf5::Shape& shape) {
  hdf5::Array array = group.OpenArray(name);
  Refuse(array.shape() != shape,
         array.Where() + ": damaged checkpoint: the array has the wrong shape");
  return array;
}

}  // namespace

KeyLayout KeyLayout::Of(const Shape& shape, std::int64_t size) {
  if (size == 0) return {};
  if (size == shape.size()) return {shape.key_size, true};
  return {size == shape.penalised_size() ? shape.key_size : 1, false};
}

StateFile::StateFile(const hdf5::File& file, bool loading)
    : root_(file),
      group_(loading ? file.OpenGroup("/state") : file.CreateGroup("/state")),
      loading_(loading) {}

// Numbers are attributes. So is an array's length, since HDF5 holds no empty arrays for us.
void StateFile::Visit(const std::string& path, std::int64_t& number) {
  if (!loading_) return group_.SetInteger(path, number);
  number = group_.IntegerAttribute(path);
}

void StateFile::Visit(const std::string& path, double& number) {
  if (!loading_) return group_.SetReal(path, number);
  number = group_.RealAttribute(path);
}

void StateFile::Visit(const std::string& path, Vector& array) {
  std::int64_t size = array.size();
  Visit(path, size);
  if (size == 0) return array.resize(0);
  if (!loading_) return void(group_.Write(path, Span(array)));
  const hdf5::Array stored = OpenStateArray(group_, path, {size});
  array.resize(size);
  stored.ReadRows(0, size, array.data());
}

// The table passes through a small buffer.
void StateFile::Visit(const std::string& path, RowTable& table) {
  const hdf5::Array array =
      loading_ ? OpenStateArray(group_, path, {table.rows(), table.width()})
               : group_.CreateArray(path, hdf5::Type::kDouble, {table.rows(), table.width()});
  const std::int64_t most = 1 + (1 << 16) / table.width();
  Buffer piece;
  for (std::int64_t first = 0; first < table.rows(); first += most) {
    const std::int64_t count = std::min(most, table.rows() - first);
    piece.resize(count * table.width());
    if (loading_) {
      array.ReadRows(first, count, piece.data());
      table.Store(first, piece);
    } else {
      table.Fetch(first, piece);
      array.WriteRows(first, count, piece.data());
    }
  }
}

void StateFile::WriteKeys(std::int64_t count, PieceSource source) const {
  const hdf5::Array array = root_.CreateArray("/keys", hdf5::Type::kUint32, {count});
  std::int64_t written = 0;
  source([&](const KeyTable& piece) {
    array.WriteRows(written, piece.size(), piece.keys.data());
    written += piece.size();
  });
}

void StateFile::WriteByKey(const std::string& path, std::int64_t size, PieceSource source,
                           In free) const {
  group_.SetInteger(path, size);
  if (size == 0) return;
  const hdf5::Array array = group_.CreateArray(path, hdf5::Type::kDouble, {size});
  std::int64_t written = 0;
  const auto append = [&](In values) {
    array.WriteRows(written, std::ssize(values), values.data());
    written += std::ssize(values);
  };
  source([&](const KeyTable& piece) { append(piece.values); });
  append(free);
}

Shape StateFile::StoredShape(const Shape& whole) const {
  return lists_keys() ? whole.With(root_.OpenArray("/keys").size()) : whole;
}

KeyLayout StateFile::LayoutOf(const std::string& path, const Shape& whole) const {
  return KeyLayout::Of(StoredShape(whole), group_.IntegerAttribute(path));
}

void StateFile::ReadByKey(const std::string& path, const Shape& whole, PieceVisitor visit) const {
  const int width = LayoutOf(path, whole).width;
  if (width == 0) return;
  const hdf5::Array array = OpenStateArray(group_, path, {group_.IntegerAttribute(path)});
  std::int64_t last = -1;
  const std::int64_t keys = StoredShape(whole).penalised_keys;
  const std::int64_t most = 1 + kValuesPerTablePiece / width;
  KeyTable stored{.width = width};
  KeyTable piece = stored;
  for (std::int64_t first = 0; first < keys; first += most) {
    stored.keys.resize(std::min(most, keys - first));
    stored.values.resize(stored.size() * width);
    if (lists_keys()) {
      OpenStateArray(root_, "/keys", {keys}).ReadRows(first, stored.size(), stored.keys.data());
      const auto misplaced = [&](Column key) {
        return key <= std::exchange(last, key) || key >= whole.penalised_keys;
      };
      Refuse(std::ranges::any_of(stored.keys, misplaced),
             root_.Where() + ": damaged checkpoint: /keys is out of order or of range");
    } else {
      std::iota(stored.keys.begin(), stored.keys.end(), static_cast<Column>(first));
    }
    array.ReadRows(first * width, stored.size() * width, stored.values.data());
    piece.Clear();
    for (std::int64_t i = 0; i < stored.size(); ++i) piece.Append(stored.keys[i], stored.row(i));
    visit(piece);
  }
}

void StateFile::ReadFree(const std::string& path, Out free) const {
  if (free.empty()) return;
  const hdf5::Array array = OpenStateArray(group_, path, {group_.IntegerAttribute(path)});
  array.ReadRows(array.size() - std::ssize(free), std::ssize(free), free.data());
}

}  // namespace unisum
