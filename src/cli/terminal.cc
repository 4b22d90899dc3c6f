#include "terminal.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace unisum::cli {
namespace {

// Empty if `link` cannot be read.
std::filesystem::path TargetOf(const std::string& link) {
  std::error_code ignored;
  return std::filesystem::read_symlink(link, ignored);
}

// mpirun gives a rank a pipe for standard error and a pseudo-terminal for standard output, wherever
// its own go, so neither tells anything. On mpirun's host it is the rank's parent, and can be seen.
bool LauncherWritesToTerminal(int descriptor) {
  const std::string parent = fmt::format("/proc/{}/", getppid());
  constexpr std::array kLaunchers = {"mpirun", "mpiexec", "orterun", "prterun", "prte"};
  if (std::ranges::count(kLaunchers, TargetOf(parent + "exe").stem().string()) == 0) return false;
  if (std::getenv("OMPI_MCA_orte_tag_output") != nullptr) return false;
  const std::string target = TargetOf(fmt::format("{}fd/{}", parent, descriptor));
  return target.starts_with("/dev/pts/") || target.starts_with("/dev/tty");
}

// The length of the printable UTF-8 character that starts `text`, or 0 if none does.
std::size_t PrintableLength(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7F ? 1 : 0;
  const std::size_t length = std::countl_one(lead);
  if (length < 2 || length > 4 || length > text.size()) return 0;
  char32_t code = lead & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xC0) != 0x80) return 0;
    code = code << 6 | (byte & 0x3F);
  }
  // Below these lie the overlong forms, and the controls U+0080 to U+009F.
  constexpr std::array<char32_t, 3> kLeast = {0xA0, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code >= kLeast[length - 2] && code <= 0x10FFFF && !surrogate ? length : 0;
}

}  // namespace

bool ErrorsReachTerminal() {
  const char* kind = std::getenv("TERM");
  if (kind != nullptr && std::string_view(kind) == "dumb") return false;
  return isatty(STDERR_FILENO) != 0 || LauncherWritesToTerminal(STDERR_FILENO);
}

// A script inside a rank has the rank's variables, and the launcher does not.
bool IsLaterRank() {
  for (const std::string name : {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"}) {
    const char* const rank = std::getenv(name.c_str());
    if (rank == nullptr) continue;
    std::ifstream parent(fmt::format("/proc/{}/environ", getppid()));
    for (std::string entry; std::getline(parent, entry, '\0');) {
      if (entry.starts_with(name + '=')) return false;
    }
    return std::string_view(rank) != "0";
  }
  return false;
}

bool LauncherShowsOutput() {
  return isatty(STDOUT_FILENO) != 0 && LauncherWritesToTerminal(STDOUT_FILENO);
}

std::size_t TerminalWidth() {
  winsize size{};
  if (const int terminal = open("/dev/tty", O_RDONLY | O_CLOEXEC); terminal >= 0) {
    ioctl(terminal, TIOCGWINSZ, &size);
    close(terminal);
  }
  return size.ws_col > 0 ? size.ws_col : 80;
}

std::string Printable(std::string_view text) {
  std::string printable;
  while (!text.empty()) {
    const std::size_t length = PrintableLength(text);
    if (length > 0) {
      printable += text.substr(0, length);
    } else {
      printable += fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return printable;
}

}  // namespace unisum::cli
