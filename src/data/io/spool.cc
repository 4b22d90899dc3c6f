#include "data/io/spool.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <vector>

#include "data/input_limits.h"
#include "support/agreement.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

bool IsStandardInput(const std::string& source) { return source == "-" || source == "/dev/stdin"; }

bool IsPipe(const std::string& source) {
  std::error_code ignored;
  if (source != "-" && std::filesystem::is_regular_file(source, ignored)) return false;
  return IsStandardInput(source) || std::filesystem::is_fifo(source, ignored);
}

bool WriteAll(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = write(descriptor, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) return false;
    if (count > 0) bytes.remove_prefix(count);
  }
  return true;
}

}  // namespace

std::unique_ptr<Spool> Spool::Of(Comm& comm, const std::string& source) {
  bool is_pipe = comm.is_coordinator() && IsPipe(source);
  BroadcastValues(comm, is_pipe);
  if (!is_pipe) return nullptr;
  auto spool = std::make_unique<Spool>(source);
  OnCoordinator(comm, [&] { spool->Fill(source); });
  BroadcastArray(comm, spool->path_);
  return spool;
}

Spool::~Spool() {
  if (descriptor_ >= 0) close(descriptor_);
}

void Spool::Fill(const std::string& source) {
  const char* const given = std::getenv("TMPDIR");
  const std::string folder = given != nullptr && *given != '\0' ? given : "/tmp";
  const auto no_room = [&] {
    return RunError(
        fmt::format("{}: cannot keep a copy in {}: {}; set TMPDIR to a folder with room", name_,
                    folder, std::strerror(errno)));
  };
  std::string temporary = folder + "/unisum-XXXXXX";
  descriptor_ = mkstemp(temporary.data());
  if (descriptor_ < 0) throw no_room();
  unlink(temporary.c_str());
  path_ = fmt::format("/proc/self/fd/{}", descriptor_);

  const auto let_go = [](std::FILE* file) { return file == stdin ? 0 : std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(let_go)> input(
      IsStandardInput(source) ? stdin : std::fopen(source.c_str(), "rb"));
  if (!input) throw InputError(fmt::format("{}: cannot open: {}", name_, std::strerror(errno)));

  // An endless line is copied only until a reader can refuse it.
  std::vector<char> buffer(1 << 20);
  for (std::int64_t line_bytes = 0; line_bytes <= 2 * kMaxLineBytes;) {
    const std::string_view bytes(buffer.data(),
                                 std::fread(buffer.data(), 1, buffer.size(), input.get()));
    if (std::ferror(input.get()) != 0) {
      throw InputError(fmt::format("{}: cannot read: {}", name_, std::strerror(errno)));
    }
    if (!WriteAll(descriptor_, bytes)) throw no_room();
    if (bytes.size() < buffer.size()) break;
    const bool ends_line = bytes.find('\n') < bytes.size() || bytes.find('\r') < bytes.size();
    line_bytes = ends_line ? 0 : line_bytes + std::ssize(bytes);
  }
}

std::string Spool::Renamed(std::string message) const {
  const std::size_t at = message.find(path_);
  return at == std::string::npos ? message : message.replace(at, path_.size(), name_);
}

}  // namespace unisum
