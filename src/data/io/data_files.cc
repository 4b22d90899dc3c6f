#include "unisum/data_files.h"

#include <fmt/core.h>
#include <glob.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <utility>

#include "data/io/folder_keys.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

namespace fs = std::filesystem;

bool HasWildcard(const std::string& name) { return name.find_first_of("*?[") != std::string::npos; }

// Hadoop and Spark leave _SUCCESS, _temporary and checksums among the parts.
bool IsMarker(const std::string& name) {
  return name.starts_with('.') || name.starts_with('_') || name.ends_with(".crc");
}

// Whether a wildcard stood for a marker, be it the file or a directory above it.
bool MatchedMarker(const fs::path& pattern, const fs::path& match) {
  auto name = match.begin();
  for (auto word = pattern.begin(); word != pattern.end() && name != match.end(); ++word, ++name) {
    if (HasWildcard(*word) && IsMarker(*name) && !IsMarker(*word)) return true;
  }
  return false;
}

// A link to a folder is not followed, as it could lead back.
void AddFilesIn(const std::string& directory, std::vector<std::string>& files) {
  try {
    for (const fs::directory_entry& entry : fs::directory_iterator(directory)) {
      const std::string name = entry.path().filename();
      if (IsKeyFolder(name) && !name.starts_with('.') && fs::is_directory(entry.symlink_status())) {
        AddFilesIn(entry.path(), files);
      } else if (!IsMarker(name)) {
        files.push_back(entry.path());
      }
    }
  } catch (const fs::filesystem_error& error) {
    throw InputError(directory + ": cannot list: " + error.code().message());
  }
}

std::vector<std::string> FilesIn(const std::string& directory) {
  std::vector<std::string> files;
  AddFilesIn(directory, files);
  Refuse(files.empty(), "{}: the directory has no data files", directory);
  return files;
}

std::vector<std::string> FilesMatching(const std::string& pattern) {
  const auto loses_files = [](const char* /*directory*/, int error) {
    return error == ENOENT || error == ENOTDIR ? 0 : 1;
  };
  glob_t found{};
  const std::unique_ptr<glob_t, decltype(&globfree)> owner(&found, globfree);
  const int status = glob(pattern.c_str(), GLOB_NOSORT, loses_files, &found);
  Refuse(status != 0 && status != GLOB_NOMATCH,
         "{}: cannot list a directory that the pattern names", pattern);
  std::vector<std::string> files(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  std::erase_if(files, [&](const std::string& file) { return MatchedMarker(pattern, file); });
  Refuse(files.empty(), "{}: no file matches the pattern", pattern);
  return files;
}

// With its numbers padded to one width, part-2 sorts before part-10.
std::string PadNumbers(const std::string& name) {
  constexpr std::size_t kWidth = 20;
  constexpr const char* kDigits = "0123456789";
  std::string padded;
  for (std::size_t at = 0; at < name.size();) {
    const std::size_t digits = std::min(name.find_first_not_of(kDigits, at), name.size()) - at;
    if (digits > 0 && digits < kWidth) padded.append(kWidth - digits, '0');
    const std::size_t length = std::max<std::size_t>(digits, 1);
    padded.append(name, at, length);
    at += length;
  }
  return padded;
}

}  // namespace

std::vector<std::string> DataFiles(const std::string& path) {
  std::error_code ignored;
  const bool directory = fs::is_directory(path, ignored);
  if (!directory && (!HasWildcard(path) || fs::exists(path, ignored))) return {path};

  std::vector<std::string> files = directory ? FilesIn(path) : FilesMatching(path);
  std::ranges::sort(files, {},
                    [](const std::string& file) { return std::pair(PadNumbers(file), file); });
  for (const std::string& file : files) {
    if (!fs::is_directory(file, ignored)) continue;
    throw InputError(
        fmt::format("{}: is a directory among the parts of {}; name the files with a pattern, such "
                    "as 'data/*/part-*'",
                    file, path));
  }
  return files;
}

}  // namespace unisum
