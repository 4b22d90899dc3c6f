#include "arguments.h"

#include <filesystem>
#include <string>
#include <vector>

#include "unisum/unisum.h"

namespace unisum::cli {
namespace {

namespace fs = std::filesystem;

struct NamedFile {
  const char* role;
  std::string path;
};

// A terminal or a pipe, such as /dev/stderr, which holds nothing to lose.
bool IsStream(const std::string& path) {
  std::error_code ignored;
  return fs::is_character_file(path, ignored) || fs::is_fifo(path, ignored);
}

// Sees through links and other spellings, also for a file that does not exist yet.
bool SameFile(const std::string& one, const std::string& other) {
  if (one.empty() || other.empty()) return false;
  std::error_code error;
  if (fs::equivalent(one, other, error)) return true;
  const auto resolved = [&](const std::string& path) {
    return fs::weakly_canonical(fs::absolute(path, error), error);
  };
  return resolved(one) == resolved(other) && !error;
}

// --label, --weight and their like name a file or a column.
std::string IfFile(const std::string& name) {
  std::error_code ignored;
  return fs::exists(name, ignored) ? name : "";
}

// A path that gives no files is left for reading to report.
void AddParts(const char* role, const std::string& data, std::vector<NamedFile>& taken) {
  if (data == "-") return taken.push_back({role, "/dev/stdin"});
  try {
    for (const std::string& part : DataFiles(data)) taken.push_back({role, part});
  } catch (const InputError&) {
    taken.push_back({role, data});
  }
}

void RefuseOverlaps(const Arguments& arguments) {
  std::vector<NamedFile> taken = {{"the model file", arguments.model},
                                  {"the --label file", IfFile(arguments.reading.label)},
                                  {"the --weight file", IfFile(arguments.reading.weight)},
                                  {"the --offset file", IfFile(arguments.reading.offset)},
                                  {"the --exposure file", IfFile(arguments.reading.exposure)},
                                  {"the --test-offset file", IfFile(arguments.test_offset)},
                                  {"the --test-exposure file", IfFile(arguments.test_exposure)},
                                  {"the --groups file", arguments.training.problem.groups},
                                  {"the --init file", arguments.training.method.init}};
  AddParts("the data file", arguments.data, taken);
  AddParts("the --test file", arguments.test, taken);
  for (const NamedFile& output :
       {NamedFile{"the output", arguments.output}, NamedFile{"the trace", arguments.trace},
        NamedFile{"the report", arguments.report},
        NamedFile{"the checkpoint", arguments.training.saving.checkpoint}}) {
    if (IsStream(output.path)) continue;
    for (const NamedFile& other : taken) {
      if (!SameFile(output.path, other.path)) continue;
      throw InputError(output.path + ": " + output.role + " would replace " + other.role +
                       "; choose another name");
    }
    taken.push_back(output);
  }
}

}  // namespace

void CheckOutputPaths(const Cluster& cluster, const Arguments& arguments) {
  OnCoordinator(cluster, [&] { RefuseOverlaps(arguments); });
  for (const std::string& path : {arguments.output, arguments.trace, arguments.report,
                                  arguments.training.saving.checkpoint}) {
    if (!path.empty()) CheckWritable(cluster, path);
  }
}

}  // namespace unisum::cli
