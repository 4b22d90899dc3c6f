#pragma once

#include <functional>

#include "cluster/coordinator.h"
#include "cluster/exchange/exchange.h"
#include "support/vector.h"

namespace unisum {

// How a pass differs from the usual one, which has all keys and the model's width.
struct PassShape {
  const Plan* plan = nullptr;
  std::optional<int> point_width;
  std::optional<int> sum_width;
  bool sets_sum = false;  // The answer writes every number, so none need be zeroed for it.
};

// A query about vectors that follow the keys. The servers give their slices. Each worker pulls the
// point for the keys that it holds, answers, and pushes its sum.
template <class Request = NoRequest>
class Pass {
 public:
  using Answer = std::function<Totals(const Request&, In point, Out sum)>;

  Pass(Coordinator& coordinator, Exchange& exchange, Answer answer, const PassShape& shape = {})
      : exchange_(exchange),
        answer_(std::move(answer)),
        shape_(shape),
        query_(coordinator, this, &Pass::Relay) {}

  // From anything that has a coordinator and an exchange.
  Pass(const auto& context, Answer answer, const PassShape& shape = {})
      : Pass(context.coordinator, context.exchange, std::move(answer), shape) {}

  // Either vector may be null, and the answer then finds it empty. The sum must have its size.
  Totals operator()(const Request& request, const Vector* point, Vector* sum = nullptr) const {
    point_ = point != nullptr ? Span(*point) : In();
    sum_ = sum != nullptr ? Span(*sum) : Out();
    return query_({request, point != nullptr, sum != nullptr});
  }

 private:
  struct Relayed {
    Request request;
    bool pulls = false;
    bool pushes = false;
  };

  Totals Relay(const Relayed& relayed) {
    const Plan& plan = shape_.plan != nullptr ? *shape_.plan : exchange_.all();
    const int point_width = shape_.point_width.value_or(exchange_.map().whole().key_size);
    const int sum_width = shape_.sum_width.value_or(exchange_.map().whole().key_size);
    const bool in_place = exchange_.in_place();

    // In place, it is only read.
    Out point(const_cast<double*>(point_.data()), point_.size());
    if (!in_place) point = exchange_.HeldPoint(relayed.pulls ? plan.held_keys * point_width : 0);
    if (relayed.pulls) exchange_.Pull(plan, point_width, point_, point);

    const Out sum =
        in_place ? sum_ : exchange_.HeldSum(relayed.pushes ? plan.held_keys * sum_width : 0);
    const bool direct = exchange_.map().direct();
    if (!direct || !shape_.sets_sum) exchange_.Zero(direct ? sum : sum_);
    const Totals totals = answer_(relayed.request, point, sum);
    if (relayed.pushes) exchange_.Push(plan, sum_width, sum, sum_);
    return totals;
  }

  Exchange& exchange_;
  Answer answer_;
  PassShape shape_;
  // A server's arguments, for the length of a call.
  mutable In point_;
  mutable Out sum_;
  Query<Relayed> query_;
};

}  // namespace unisum
