#include "data/io/folder_keys.h"

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <string_view>

namespace unisum {
namespace {

std::string PercentDecoded(std::string_view text) {
  std::string decoded;
  for (std::size_t at = 0; at < text.size(); ++at) {
    unsigned char byte = 0;
    const bool coded =
        text[at] == '%' && at + 3 <= text.size() &&
        std::from_chars(&text[at + 1], text.data() + at + 3, byte, 16).ptr == text.data() + at + 3;
    decoded += coded ? static_cast<char>(byte) : text[at];
    at += coded ? 2 : 0;
  }
  return decoded;
}

}  // namespace

std::vector<std::pair<std::string, std::string>> FolderKeys(const std::string& path,
                                                            const std::string& file) {
  const std::filesystem::path given = path;
  const std::filesystem::path folder = std::filesystem::path(file).parent_path();
  std::vector<std::pair<std::string, std::string>> keys;
  auto next = std::mismatch(folder.begin(), folder.end(), given.begin(), given.end()).first;
  for (; next != folder.end(); ++next) {
    const std::string name = *next;
    if (!IsKeyFolder(name)) continue;
    const std::size_t equals = name.find('=', 1);
    const std::string value = PercentDecoded(name.substr(equals + 1));
    keys.emplace_back(PercentDecoded(name.substr(0, equals)),
                      value == "__HIVE_DEFAULT_PARTITION__" ? "" : value);
  }
  return keys;
}

}  // namespace unisum
