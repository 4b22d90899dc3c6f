// A data set, model or checkpoint with any edits is either refused with an InputError, or sound.
// UNISUM_FUZZ_FORMAT says which of the three is tried.
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "data/io/hdf5.h"
#include "hdf5_editor.h"
#include "sound_shard.h"
#include "storage/checkpoint_file.h"
#include "storage/model_file.h"
#include "storage/seal.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

namespace fs = std::filesystem;

class ScratchFile {
 public:
  ScratchFile() = default;
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile() { unlink(path.c_str()); }

  const std::string path = fs::temp_directory_path() / ("unisum-fuzz-" + std::to_string(getpid()));
};

// The fuzzer runs from the root of the project.
void CopyFixture(const std::string& name, const std::string& path) {
  fs::copy_file("tests/fixtures/" + name, path, fs::copy_options::overwrite_existing);
}

void WriteDataSet(const std::string& path, int kind) {
  if (kind == 0) return CopyFixture("v1/table-rows.h5", path);
  const hdf5::File file = hdf5::File::Create(path);
  if (kind % 2 == 0) {
    file.Write("X", std::vector{1.5, 0.0, 2.0, -1.0, 3.0, 4.0}, {3, 2});
  } else {
    const hdf5::Group group = file.CreateGroup("X");
    group.SetIntegers("shape", std::vector<std::int64_t>{3, 9});
    group.Write("data", std::vector{1.0F, 2.0F, 3.0F, 4.0F});
    group.Write("indices", std::vector{0, 8, 3, 4});
    group.Write("indptr", std::vector{0, 2, 2, 4});
  }
  file.Write("weight", std::vector{1.0, 0.0, 2.0});
  const std::vector<std::string> names = {"a", "b", "a"};
  if (kind <= 2) file.Write("y", std::vector{0, 1, 0});
  if (kind == 3) file.WriteTexts("y", names);
  if (kind != 4) return;
  file.CreateGroup("y").Write("codes", std::vector{0, 1, 0});
  file.WriteTexts("y/categories", std::span(names).first(2));
}

void FuzzDataSet(const std::string& path, FuzzedDataProvider& choices) {
  const int kind = choices.ConsumeIntegralInRange(0, 4);
  ReadRequest request{.path = path,
                      .options = {.weight = kind == 2 ? "/weight" : "", .threads = 1}};
  WriteDataSet(path, kind);
  if (choices.ConsumeBool()) request.schema = ReadSoundly(request);
  EditHdf5(path, choices);
  ReadSoundly(request);
}

ModelRecord LoadSoundly(const std::string& path) {
  ModelRecord model = ReadModel(path);
  const KeyTable& weights = model.weights;
  const Layer first = model.layers().front();
  Demand(weights.width == first.outputs &&
         std::ssize(weights.values) == weights.size() * weights.width);
  Demand(std::ranges::is_sorted(weights.keys) &&
         (weights.keys.empty() || weights.keys.back() < first.inputs));
  Demand(std::ssize(model.rest) == model.size() - first.weights());
  Demand(AsVector(In(weights.values)).allFinite() && AsVector(In(model.rest)).allFinite());
  if (model.schema.features > 0) model.schema.NameOfFeature(model.schema.features - 1);
  return model;
}

void FuzzModel(const std::string& path, FuzzedDataProvider& choices) {
  CopyFixture(
      choices.PickValueInArray({"v1/model.h5", "v1/table-model.h5", "v1/table-hashed-model.h5",
                                "v2/kept-words-model.h5", "v2/priced-model.h5"}),
      path);
  EditHdf5(path, choices);
  LoadSoundly(path);
}

// The seal is made afresh, or it would refuse every edit.
void FuzzCheckpoint(const std::string& path, FuzzedDataProvider& choices) {
  CopyFixture(choices.PickValueInArray({"v1/auto.h5", "v1/network.h5", "v1/csaga.h5",
                                        "v2/newton.h5", "v2/dual.h5", "v2/priced-groups.h5"}),
              path);
  EditHdf5(path, choices);
  Seal(path, path);
  if (!IsWholeCheckpoint(path)) return;
  ReadSettings(path);
  const ModelRecord model = LoadSoundly(path);
  const Shape whole{model.schema.features + 1, model.outputs, model.schema.features};
  const std::vector<std::string> names =
      hdf5::File::OpenToRead(path).OpenGroup("/state").ListArrays();
  ReadState(path, [&](StateFile& state) {
    for (const std::string& name : names) {
      if (!state.Has(name)) continue;
      Vector vector;
      state(name, vector);
      const KeyLayout layout = state.LayoutOf(name, whole);
      if (!layout.has_free) continue;
      state.ReadByKey(name, whole, [&](const KeyTable& piece) {
        Demand(std::ranges::is_sorted(piece.keys) &&
               (piece.keys.empty() || piece.keys.back() < whole.penalised_keys));
      });
      state.ReadFree(name, Span(vector).first(layout.width));
    }
  });
}

}  // namespace
}  // namespace unisum

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const unisum::ScratchFile file;
  static const char* const given = std::getenv("UNISUM_FUZZ_FORMAT");
  const std::string_view format = given != nullptr ? given : "hdf5";
  FuzzedDataProvider choices(data, size);
  try {
    (format == "model"        ? unisum::FuzzModel
     : format == "checkpoint" ? unisum::FuzzCheckpoint
                              : unisum::FuzzDataSet)(file.path, choices);
  } catch (const unisum::InputError&) {
    // A refusal is a right answer.
  }
  return 0;
}
