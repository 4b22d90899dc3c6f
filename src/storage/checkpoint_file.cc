#include "storage/checkpoint_file.h"

#include <filesystem>

#include "data/io/hdf5.h"
#include "storage/model_file.h"
#include "storage/seal.h"
#include "support/atomic_file.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

namespace fs = std::filesystem;

// A second name, not a move, so that there is no moment without a file at `path`.
void KeepAsPrevious(const std::string& path) {
  std::error_code error;
  fs::create_hard_link(fs::canonical(path, error), PreviousCheckpoint(path), error);
  if (error) fs::copy_file(path, PreviousCheckpoint(path), error);
}

}  // namespace

std::string PreviousCheckpoint(const std::string& path) { return path + ".previous"; }

void WriteCheckpoint(const std::string& path, bool keep_old, const ModelRecord& model,
                     const TableStream& stream, const Settings& settings,
                     FunctionRef<void(StateFile&)> serialize) {
  WriteAtomically(path, [&](const std::string& temporary) {
    hdf5::File::Write(temporary, path, [&](const hdf5::File& file) {
      WriteModelInto(file, model, kCheckpointKind, stream);
      std::vector<std::string> lines;
      for (const auto& [name, value] : settings) lines.push_back((name + '=').append(value));
      file.WriteTexts("/settings", lines);
      StateFile writer(file, /*loading=*/false);
      serialize(writer);
    });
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

void ReadState(const std::string& path, FunctionRef<void(StateFile&)> serialize) {
  StateFile reader(hdf5::File::OpenToRead(path), /*loading=*/true);
  serialize(reader);
}

}  // namespace unisum
