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
  // `first` is the layer of the held features, which must outlive this.
  LayerSwap(Coordinator& coordinator, const HeldFeatures& held, const Layer& first);

  // Collective: from this rank's gradient, and the keys at which it is not 0, to those of all
  // ranks.
  void operator()(KeySet& touched, Out gradient);

 private:
  // The later layers and the biases, each key's weights, and the bits of each key's feature.
  using Message = std::vector<float>;

  void TakeOut(Keys touched, Out gradient, Message& message);
  void Add(const Message& message, KeySet& touched, Out gradient);
  void ForEachKey(Out gradient, const auto& visit) const;

  Coordinator& coordinator_;
  const HeldFeatures& held_;
  Layer first_;
  std::vector<Message> messages_;  // By rank.
  std::vector<Column> numbers_;    // Of one message's keys.
  std::vector<Comm::Ticket> tickets_;
};

}  // namespace unisum
