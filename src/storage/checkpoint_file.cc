#include "storage/checkpoint_file.h"

#include <filesystem>

#include "cluster/row_table.h"
#include "data/hdf5.h"
#include "methods/state.h"
#include "storage/model_file.h"
#include "storage/seal.h"
#include "support/atomic_file.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

namespace fs = std::filesystem;

// Passes a table through a small buffer: move(first row, rows, their values).
void InPieces(const RowTable& table, FunctionRef<void(std::int64_t, std::int64_t, Out)> move) {
  const std::int64_t most = 1 + (1 << 16) / table.width();
  Buffer piece;
  for (std::int64_t first = 0; first < table.rows(); first += most) {
    const std::int64_t count = std::min(most, table.rows() - first);
    piece.resize(count * table.width());
    move(first, count, piece);
  }
}

// Numbers are attributes. So is an array's length, since HDF5 holds no empty arrays for us.
class StateWriter final : public State {
 public:
  explicit StateWriter(hdf5::Group group) : group_(std::move(group)) {}

  bool loading() const override { return false; }

 private:
  void Visit(const std::string& path, std::int64_t& number) override {
    group_.SetInteger(path, number);
  }
  void Visit(const std::string& path, double& number) override { group_.SetReal(path, number); }
  void Visit(const std::string& path, Vector& array) override {
    group_.SetInteger(path, array.size());
    if (array.size() > 0) group_.Write(path, Span(array));
  }
  void Visit(const std::string& path, RowTable& table) override {
    const auto array = group_.CreateArray(path, hdf5::Type::kDouble, {table.rows(), table.width()});
    InPieces(table, [&](std::int64_t first, std::int64_t count, Out piece) {
      table.Fetch(first, piece);
      array.WriteRows(first, count, piece.data());
    });
  }

  hdf5::Group group_;
};

class StateReader final : public State {
 public:
  explicit StateReader(hdf5::Group group) : group_(std::move(group)) {}

  bool loading() const override { return true; }

 private:
  void Visit(const std::string& path, std::int64_t& number) override {
    number = group_.IntegerAttribute(path);
  }
  void Visit(const std::string& path, double& number) override {
    number = group_.RealAttribute(path);
  }
  void Visit(const std::string& path, Vector& array) override {
    array.resize(group_.IntegerAttribute(path));
    if (array.size() > 0) group_.OpenArray(path).ReadRows(0, array.size(), array.data());
  }
  void Visit(const std::string& path, RowTable& table) override {
    const hdf5::Array array = group_.OpenArray(path);
    InPieces(table, [&](std::int64_t first, std::int64_t count, Out piece) {
      array.ReadRows(first, count, piece.data());
      table.Store(first, piece);
    });
  }

  hdf5::Group group_;
};

// A second name, not a move, so that there is no moment without a file at `path`.
void KeepAsPrevious(const std::string& path) {
  std::error_code error;
  fs::create_hard_link(fs::canonical(path, error), PreviousCheckpoint(path), error);
  if (error) fs::copy_file(path, PreviousCheckpoint(path), error);
}

}  // namespace

std::string PreviousCheckpoint(const std::string& path) { return path + ".previous"; }

void WriteCheckpoint(const std::string& path, bool keep_old, const ModelRecord& model,
                     const Settings& settings, FunctionRef<void(State&)> serialize) {
  WriteAtomically(path, [&](const std::string& temporary) {
    {
      const hdf5::File file = hdf5::File::Create(temporary, path);
      WriteModelInto(file, model, kCheckpointKind);
      std::vector<std::string> lines;
      for (const auto& [name, value] : settings) lines.push_back((name + '=').append(value));
      file.WriteTexts("/settings", lines);
      StateWriter writer(file.CreateGroup("/state"));
      serialize(writer);
      file.Flush();
    }
    Seal(temporary, path);
    if (!keep_old) return;
    std::error_code ignored;
    fs::remove(PreviousCheckpoint(path), ignored);
    KeepAsPrevious(path);
  });
}

bool IsWholeCheckpoint(const std::string& path) {
  std::int64_t version = 0;
  try {
    if (!IsModelFile(path)) return false;
    version = hdf5::File::OpenToRead(path).IntegerAttribute("format_version");
  } catch (const InputError&) {
    return false;
  }
  // A later format may be sealed in another way, so its version is looked at first.
  RequireKnownFormat(path, kCheckpointKind, version);
  return HasUnbrokenSeal(path);
}

Settings ReadSettings(const std::string& path) {
  Settings settings;
  for (const std::string& line : hdf5::File::OpenToRead(path).OpenArray("/settings").ReadTexts()) {
    const std::size_t equals = line.find('=');
    settings[line.substr(0, equals)] = line.substr(equals + 1);
  }
  return settings;
}

void ReadState(const std::string& path, FunctionRef<void(State&)> serialize) {
  StateReader reader(hdf5::File::OpenToRead(path).OpenGroup("/state"));
  serialize(reader);
}

}  // namespace unisum
