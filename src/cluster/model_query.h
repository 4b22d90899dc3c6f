#pragma once

#include <algorithm>

#include "cluster/key_exchange.h"

namespace unisum {

// A query whose vectors have the model's shape. Each of several servers passes its slices of them,
// and each worker pulls and pushes only the keys that its shard uses.
template <class Request = NoRequest>
class ModelQuery {
 public:
  using Answer = std::function<Totals(const Request&, In point, Out sum)>;

  ModelQuery(Coordinator& coordinator, const Problem& problem, Answer answer)
      : coordinator_(coordinator),
        problem_(problem),
        answer_(std::move(answer)),
        exchange_(coordinator, problem),
        whole_(coordinator, answer_),
        sliced_(coordinator, this, &ModelQuery::Relay) {}

  // `sum` may be empty.
  Totals operator()(const Request& request, In point, Out sum = {}) const {
    if (coordinator_.servers().count() == 1) return whole_(request, point, sum);
    std::ranges::fill(sum, 0.0);
    point_ = point;
    sum_ = sum;
    return sliced_({request, !sum.empty()});
  }

 private:
  struct Relayed {
    Request request;
    bool sums = false;
  };

  Totals Relay(const Relayed& relayed, In /*in*/, Out /*out*/) {
    if (!std::exchange(announced_, true)) exchange_.Announce(problem_.rows());
    const std::size_t size = problem_.outline().shape.size();
    const Out point = coordinator_.worker_point(size);
    const Out sum = coordinator_.worker_sum(relayed.sums ? size : 0);
    exchange_.Pull(point_, point);
    const Totals totals = answer_(relayed.request, point, sum);
    if (relayed.sums) exchange_.Push(sum, sum_);
    return totals;
  }

  Coordinator& coordinator_;
  const Problem& problem_;
  Answer answer_;
  KeyExchange exchange_;
  bool announced_ = false;
  // A server's arguments, for the length of a call.
  mutable In point_;
  mutable Out sum_;
  Query<Request> whole_;
  Query<Relayed> sliced_;
};

}  // namespace unisum
