#include "trace_file.h"

#include <cerrno>
#include <cstring>

#include "reports.h"
#include "unisum/unisum.h"

namespace unisum::cli {
namespace {

std::string Complaint(const std::string& path, int error) {
  return path + ": cannot write the trace: " + std::strerror(error);
}

}  // namespace

TraceFile::TraceFile(const Cluster& cluster, std::string path)
    : cluster_(cluster), path_(std::move(path)) {
  if (path_.empty()) return;
  OnCoordinator(cluster_, [&] {
    file_.open(path_);
    if (!file_) throw InputError(Complaint(path_, errno));
  });
}

bool TraceFile::Add(const Progress& progress) {
  if (file_.is_open() && error_ == 0 && !(file_ << AsJson(progress) << std::flush)) error_ = errno;
  return error_ == 0;
}

void TraceFile::Finish() {
  if (file_.is_open()) file_.close();
  if (error_ == 0 && !file_) error_ = errno;
  OnCoordinator(cluster_, [&] {
    if (error_ != 0) throw RunError(Complaint(path_, error_));
  });
}

}  // namespace unisum::cli
