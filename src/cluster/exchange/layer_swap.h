#pragma once

#include <vector>

#include "cluster/coordinator.h"
#include "cluster/exchange/key_set.h"
#include "problems/network/held_features.h"

namespace unisum {

// Adds up the ranks' gradients of a network of sparse rows, in one round. Each rank sends the
// others its later layers, and of the first layer the shared keys that its rows have touched. All
// add the same single-precision terms in rank order, so the holders of a key get the same bits.
class LayerSwap {
 public:
  // The network is that of the held features. Both must outlive this.
  LayerSwap(Coordinator& coordinator, const HeldFeatures& held, const NetworkProblem& network);

  // Collective: from the gradient of this rank's `rows` to that of all ranks'.
  void operator()(Rows rows, Out gradient);

 private:
  // The later layers and the biases, and then for each key its feature and its weights.
  using Message = std::vector<float>;

  void TakeOut(Rows rows, Out gradient, Message& message);
  void Add(const Message& message, Out gradient) const;

  Coordinator& coordinator_;
  const HeldFeatures& held_;
  MatrixView pattern_;
  Layer first_;
  KeySet touched_;
  std::vector<Message> messages_;  // By rank.
  std::vector<Comm::Ticket> tickets_;
};

}  // namespace unisum
