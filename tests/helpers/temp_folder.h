#pragma once

#include <string>
#include <string_view>

namespace unisum {

// The bytes of a file. Throws if it cannot be read.
std::string ReadFile(const std::string& path);

// A new, empty folder that is removed with all it holds.
class TempFolder {
 public:
  TempFolder();
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;
  ~TempFolder();

  const std::string& path() const { return path_; }
  std::string Path(std::string_view name) const;

  // Creates or replaces a file, and returns its path.
  std::string Write(std::string_view name, std::string_view bytes) const;
  std::string Read(std::string_view name) const { return ReadFile(Path(name)); }
  bool Has(std::string_view name) const;

 private:
  std::string path_;
};

}  // namespace unisum
