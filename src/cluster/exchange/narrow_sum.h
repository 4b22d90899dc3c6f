#pragma once

#include <vector>

#include "cluster/coordinator.h"
#include "support/all_to_all.h"
#include "support/vector.h"

namespace unisum {

// A sum over the ranks whose terms and result travel as `Wire`. Each rank adds up one part, in rank
// order, and sends it to the others. So all get the same bits, every link works in both directions
// at once, and none carries the vector more than twice, however many ranks there are.
template <class Wire>
class NarrowSum {
 public:
  explicit NarrowSum(Coordinator& coordinator) : coordinator_(coordinator) {}

  // Collective.
  void operator()(Out values) {
    Comm& comm = coordinator_.comm();
    whole_.resize(values.size());
    std::ranges::transform(values, whole_.begin(), Narrowed);
    const auto part_of = [&](int rank) { return Part(std::span(whole_), rank, comm.size()); };
    const std::size_t own = part_of(comm.rank()).size();

    terms_.resize(own * comm.size());
    AllToAll(comm, part_of, [&](int from) { return std::span(terms_).subspan(from * own, own); });
    for (std::size_t j = 0; j < own; ++j) {
      double sum = 0;
      for (std::size_t at = j; at < terms_.size(); at += own) sum += Widened(terms_[at]);
      terms_[j] = Narrowed(sum);
    }
    AllToAll(
        comm, [&](int /*to*/) { return std::span(terms_).first(own); }, part_of);

    std::ranges::transform(whole_, values.begin(), Widened);
    if (comm.size() > 1) coordinator_.statistics().rounds += 2;
  }

 private:
  static Wire Narrowed(double value) { return Wire(static_cast<float>(value)); }
  static double Widened(Wire value) { return static_cast<float>(value); }

  Coordinator& coordinator_;
  std::vector<Wire> whole_;
  std::vector<Wire> terms_;  // Of this rank's part, rank by rank.
};

}  // namespace unisum
