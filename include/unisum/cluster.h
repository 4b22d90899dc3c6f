#pragma once

#include <memory>

namespace unisum {

class Comm;

// The ranks that work together. Every rank makes the same calls in the same order.
class Cluster {
 public:
  // This process alone. MPI is not started.
  static Cluster Alone();
  // All ranks of the mpirun or srun that started this process; without a launcher, Alone().
  // Starts MPI unless the caller has, and then ends it with the last copy of the result. If the
  // launcher started tasks that MPI cannot join, each ends with the exit code 2.
  static Cluster Launched();

  int rank() const;
  int size() const;
  bool is_coordinator() const { return rank() == 0; }

  // From now on, a rank that waits so long for the others ends the job with the exit code 1.
  // 0, as at the start, waits for ever.
  void SetTimeout(double seconds) const;

  // For the library's own use.
  static Cluster OfHandle(int handle);
  explicit Cluster(std::shared_ptr<Comm> comm) : comm_(std::move(comm)) {}
  Comm& team() const { return *comm_; }

 private:
  std::shared_ptr<Comm> comm_;
};

}  // namespace unisum
