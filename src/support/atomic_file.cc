#include "support/atomic_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>

#include "unisum/errors.h"

namespace unisum {
namespace {

namespace fs = std::filesystem;

std::string CannotWrite(const std::string& path, int error) {
  return path + ": cannot write: " + std::generic_category().message(error);
}

bool IsDeviceOrPipe(const std::string& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored);
}

// Returns 0, or the error number.
int Sync(const fs::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return errno;
  const int error = fsync(descriptor) == 0 ? 0 : errno;
  return close(descriptor) == 0 || error != 0 ? error : errno;
}

// A new file beside its target, since a rename cannot cross file systems.
class Temporary {
 public:
  explicit Temporary(const std::string& path) : shown_(path) {
    std::error_code error;
    target_ = fs::weakly_canonical(fs::absolute(path, error), error);
    if (path.empty()) Fail(ENOENT);
    if (error) Fail(error.value());
    if (fs::is_directory(target_, error)) Fail(EISDIR);
    for (int attempt = 0;; ++attempt) {
      name_ = target_.string() + ".partial-" + std::to_string(getpid() + attempt);
      const int descriptor = open(name_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
      if (descriptor >= 0) {
        close(descriptor);
        return;
      }
      if (errno != EEXIST) Fail(errno);
    }
  }
  Temporary(const Temporary&) = delete;
  Temporary& operator=(const Temporary&) = delete;
  ~Temporary() {
    if (!name_.empty()) unlink(name_.c_str());
  }

  const std::string& name() const { return name_; }

  void ReplaceTarget() {
    if (const int error = Sync(name_); error != 0) Fail(error);
    struct stat old {};
    if (stat(target_.c_str(), &old) == 0) chmod(name_.c_str(), old.st_mode & 0777);
    if (std::rename(name_.c_str(), target_.c_str()) != 0) Fail(errno);
    name_.clear();
    Sync(target_.parent_path());  // Some file systems cannot; the file is in place all the same.
  }

 private:
  [[noreturn]] void Fail(int error) const { throw RunError(CannotWrite(shown_, error)); }

  std::string shown_;
  fs::path target_;
  std::string name_;
};

}  // namespace

void WriteAtomically(const std::string& path, FunctionRef<void(const std::string&)> write) {
  if (IsDeviceOrPipe(path)) return write(path);
  Temporary temporary(path);
  write(temporary.name());
  temporary.ReplaceTarget();
}

void RemoveLeftovers(const std::string& path) {
  std::error_code ignored;
  const fs::path target = fs::weakly_canonical(fs::absolute(path, ignored), ignored);
  const std::string stem = target.filename().string() + ".partial-";
  for (const auto& entry : fs::directory_iterator(target.parent_path(), ignored)) {
    const std::string name = entry.path().filename().string();
    const bool numbered = name.find_first_not_of("0123456789", stem.size()) == std::string::npos;
    if (name.starts_with(stem) && numbered) fs::remove(entry.path(), ignored);
  }
}

void CheckWritable(const std::string& path) {
  if (IsDeviceOrPipe(path)) {
    if (access(path.c_str(), W_OK) != 0) throw InputError(CannotWrite(path, errno));
    return;
  }
  try {
    const Temporary trial(path);
  } catch (const RunError& error) {
    throw InputError(error.what());
  }
}

}  // namespace unisum
