#pragma once

#include <vector>

#include "cluster/coordinator.h"
#include "cluster/exchange/exchange.h"
#include "problems/network/layers.h"

namespace unisum {

// The exchange for a minibatch of sparse rows in a network. Of the first layer a worker swaps only
// the keys that its part of the batch touches, each with a weight for every unit. The later layers
// and the biases go whole.
class SparseLayerExchange {
 public:
  SparseLayerExchange(Coordinator& coordinator, Exchange& exchange, const MatrixView& pattern,
                      const Layer& first, double keys_per_row);

  // Whether a batch of so many rows costs less this way than as whole vectors.
  bool Pays(std::int64_t batch_size) const;

  // Collective. Pulls what `rows` need of the servers' slices of a point, calls add(point, sum),
  // and adds the workers' sums to the slices `sum`, in rank order, if it `pushes`.
  void Pass(Rows rows, In point, Out sum, bool pushes, FunctionRef<void(In, Out)> add);

 private:
  // The coordinates that one worker needs of one server, and room for their values.
  struct Link {
    std::vector<Column> keys;
    std::vector<Range> ranges;
    Buffer values;

    void Clear() {
      ranges.clear();
      values.clear();
    }
  };

  void Announce(Rows rows);
  void SetRanges(Link& link, int server, bool in_slice) const;
  Range WeightsOf(int server) const;
  void Swap(std::vector<Link>& from, std::vector<Link>& to);

  Coordinator& coordinator_;
  Comm& comm_;
  Exchange& exchange_;
  MatrixView pattern_;
  Layer first_;
  double keys_per_row_;
  KeySet touched_;
  std::vector<Link> to_servers_;  // By rank, in the places of a whole vector.
  std::vector<Link> to_workers_;  // By rank, in the places of this server's slice.
};

}  // namespace unisum
