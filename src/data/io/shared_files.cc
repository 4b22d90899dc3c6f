#include "data/io/shared_files.h"

#include <fmt/core.h>
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <boost/serialization/map.hpp>
#include <filesystem>
#include <map>

#include "data/io/byte_stream.h"
#include "data/load/file_order.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "unisum/data_files.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

struct Fingerprint {
  std::int64_t size = 0;
  std::uint64_t hash = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& size& hash; }
};

// Of blocks at even steps from the head to the tail.
Fingerprint SampleFile(const std::string& path, std::int64_t blocks) {
  const InputFile file(path);
  std::array<char, 4096> block{};
  const std::int64_t tail = std::max<std::int64_t>(file.size() - std::ssize(block), 0);
  std::uint64_t hash = 0;
  for (std::int64_t index = 0; index < (tail > 0 ? blocks : 1); ++index) {
    const std::int64_t count = file.ReadAt(tail * index / (blocks - 1), block);
    hash = XXH3_64bits_withSeed(block.data(), count, hash);
  }
  return {file.size(), hash};
}

// What one rank finds under the path.
struct Listing {
  std::string viewer;
  std::map<std::string, Fingerprint> files;  // By the name below the path's fixed directory.

  void serialize(auto& archive, unsigned /*version*/) { archive& viewer& files; }
};

// The start that all of a path's files have in common, which for a lone file is the whole.
std::string FixedStart(const std::string& path, const std::vector<std::string>& files) {
  if (files.front() == path) return path;
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) return std::filesystem::path(path) / "";
  return path.substr(0, path.rfind('/', path.find_first_of("*?[\\")) + 1);
}

void RequireSame(const Listing& mine, const Listing& theirs, const std::string& start) {
  const auto require_all = [&](const Listing& having, const Listing& other) {
    for (const auto& [name, fingerprint] : having.files) {
      if (other.files.contains(name)) continue;
      throw InputError(fmt::format("{}{}: is on {}, but missing on {}", start, name, having.viewer,
                                   other.viewer));
    }
  };
  require_all(theirs, mine);
  require_all(mine, theirs);
  for (const auto& [name, here] : mine.files) {
    const Fingerprint& there = theirs.files.at(name);
    Refuse(here.size != there.size, "{}{}: has {} bytes on {}, but {} on {}; copy it again", start,
           name, there.size, theirs.viewer, here.size, mine.viewer);
    Refuse(here.hash != there.hash, "{}{}: holds different data on {} and on {}; copy it again",
           start, name, theirs.viewer, mine.viewer);
  }
}

}  // namespace

std::vector<std::string> SharedFiles(Comm& comm, const std::string& path) {
  // Every rank samples every file, so the more files, the fewer blocks of each.
  constexpr std::int64_t kBlocksInAll = 32;
  Listing mine{.viewer = fmt::format("host {} (rank {})", HostName(), comm.rank())};
  std::vector<std::string> files;
  std::string start;
  std::string fault;
  Together(comm, [&] {
    try {
      files = DataFiles(path);
      start = FixedStart(path, files);
      const std::int64_t blocks = std::max<std::int64_t>(kBlocksInAll / std::ssize(files), 3);
      for (const std::string& file : files) {
        mine.files[file.substr(start.size())] = SampleFile(file, blocks);
      }
    } catch (const InputError& error) {
      fault = error.what();
    }
  });

  // A fault that every rank meets is not a host's.
  const std::vector<std::size_t> faults = InFileOrder(comm, std::vector{fault.size()});
  const bool everywhere = std::ranges::count(faults, 0) == 0;
  Together(comm, [&] {
    if (!fault.empty()) throw InputError(everywhere ? fault : fault + ", on " + mine.viewer);
  });

  Listing coordinators = mine;
  BroadcastMessage(comm, coordinators);
  Together(comm, [&] { RequireSame(mine, coordinators, start); });
  return files;
}

}  // namespace unisum
