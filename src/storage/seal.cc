#include "storage/seal.h"

#include <xxhash.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <vector>

#include "unisum/errors.h"

namespace unisum {
namespace {

constexpr std::string_view kMark = "unisum#1";
constexpr std::uintmax_t kSealBytes = kMark.size() + sizeof(XXH64_canonical_t);

// Each mebibyte is hashed with the hash so far as its seed.
std::string SealOf(std::istream& file, std::uintmax_t length) {
  std::vector<char> piece(std::size_t{1} << 20);
  XXH64_hash_t hash = 0;
  while (length > 0 && file) {
    const std::size_t count = std::min<std::uintmax_t>(length, piece.size());
    file.read(piece.data(), static_cast<std::streamsize>(count));
    hash = XXH3_64bits_withSeed(piece.data(), count, hash);
    length -= count;
  }
  XXH64_canonical_t bytes;
  XXH64_canonicalFromHash(&bytes, hash);
  return std::string(kMark).append(std::begin(bytes.digest), std::end(bytes.digest));
}

}  // namespace

void Seal(const std::string& path, const std::string& shown_as) {
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
  const std::string seal = SealOf(file, std::filesystem::file_size(path));
  file.seekp(0, std::ios::end) << seal;
  file.close();
  if (!file) throw RunError(shown_as + ": cannot write: " + std::strerror(errno));
}

bool HasUnbrokenSeal(const std::string& path) {
  std::error_code error;
  const std::uintmax_t length = std::filesystem::file_size(path, error);
  if (error || length < kSealBytes) return false;
  std::ifstream file(path, std::ios::binary);
  const std::string expected = SealOf(file, length - kSealBytes);
  std::string stored(kSealBytes, '\0');
  return file.read(stored.data(), kSealBytes) && stored == expected;
}

}  // namespace unisum
