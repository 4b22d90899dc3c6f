#pragma once

#include <memory>
#include <string>

#include "support/communicator.h"

namespace unisum {

// Readers go over their input more than once, so the coordinator copies a pipe to a file first.
// The file has no name, and so is gone however the process ends.
class Spool {
 public:
  // Collective. Null unless `source` is "-" or, on the coordinator, a pipe.
  static std::unique_ptr<Spool> Of(Comm& comm, const std::string& source);

  explicit Spool(const std::string& source) : name_(source == "-" ? "standard input" : source) {}
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;
  ~Spool();

  // By which the coordinator alone can open the copy.
  const std::string& path() const { return path_; }
  // A message with the pipe's name in the place of that path.
  std::string Renamed(std::string message) const;

 private:
  void Fill(const std::string& source);

  std::string name_;
  std::string path_;
  int descriptor_ = -1;
};

}  // namespace unisum
