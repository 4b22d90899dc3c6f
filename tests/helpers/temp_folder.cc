#include "helpers/temp_folder.h"

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <system_error>

namespace unisum {

std::string ReadFile(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path);
  std::ostringstream bytes;
  bytes << file.rdbuf();
  return std::move(bytes).str();
}

TempFolder::TempFolder() : path_(std::filesystem::temp_directory_path() / "unisum-XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) {
    throw std::system_error(errno, std::generic_category(), path_);
  }
}

TempFolder::~TempFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string TempFolder::Path(std::string_view name) const {
  return std::filesystem::path(path_) / name;
}

std::string TempFolder::Write(std::string_view name, std::string_view bytes) const {
  std::string target = Path(name);
  std::ofstream file(target, std::ios::binary);
  if (!(file << bytes << std::flush)) throw std::runtime_error("cannot write " + target);
  return target;
}

bool TempFolder::Has(std::string_view name) const { return std::filesystem::exists(Path(name)); }

}  // namespace unisum
