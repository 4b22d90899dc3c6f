#pragma once

#include <fstream>
#include <string>

#include "unisum/cluster.h"
#include "unisum/train.h"

namespace unisum::cli {

// The file of --trace: a line of JSON for each check, flushed so that it can be watched.
class TraceFile {
 public:
  // Collective. With an empty path, nothing is written.
  TraceFile(const Cluster& cluster, std::string path);

  // On the coordinator alone. False if the line could not be written, which Finish reports.
  bool Add(const Progress& progress);

  // Collective: throws RunError if a line was lost.
  void Finish();

 private:
  const Cluster& cluster_;
  std::string path_;
  std::ofstream file_;
  int error_ = 0;
};

}  // namespace unisum::cli
