#include "oracle/oracle.h"

#include <algorithm>
#include <cmath>

#include "cluster/deadline.h"
#include "problems/network/network_problem.h"

namespace unisum {

Oracle::Oracle(Coordinator& coordinator, Exchange& exchange, Problem& problem,
               std::int64_t batch_size, std::uint64_t seed)
    : coordinator_(coordinator),
      exchange_(exchange),
      problem_(problem),

      batch_size_(batch_size),
      summands_{std::bind_front(&Problem::AddGradient, &problem)},
      sampler_(problem, seed),
      seed_(seed) {
  Define([&problem](Rows rows, In point, Out sum, Keys touched) {
    return problem.AddGradient(rows, point, sum, touched) - problem.LossFloor(rows);
  });
  Define([&problem](Rows rows, In direction, Out sum, Keys /*touched*/) {
    problem.AddCurvatureBound(rows, direction, sum);
    return 0.0;
  });
  const NetworkProblem* const network = problem.network();
  if (network != nullptr && network->matrix().sparse()) {
    sparse_layer_.emplace(coordinator, exchange, network->matrix(), network->layers().front(),
                          network->standards().nonzeros_per_row);
  }
}

void Oracle::Desynchronise(std::int64_t staleness) {
  const auto sum = [this](SummandId id, auto... arguments) { return summands_[id](arguments...); };
  const bool by_key = IsSparse(batch_size_) || !exchange_.map().direct();
  async_.emplace(coordinator_, exchange_, problem_, sum,
                 AsyncExchange::Settings{batch_size_, staleness, seed_, by_key});
  delay_ = static_cast<double>(std::min<std::int64_t>(staleness, coordinator_.comm().size() - 1));
}

Oracle::SummandId Oracle::Define(Summand summand) {
  summands_.push_back(std::move(summand));
  return static_cast<SummandId>(summands_.size()) - 1;
}

void Oracle::UncountedIfAbandoned(FunctionRef<void()> work) {
  const Effort before = effort_;
  try {
    work();
  } catch (const StepAbandoned&) {
    effort_ = before;
    throw;
  }
}

void Oracle::CountEpochs(double epochs) {
  effort_.rows_visited += std::llround(epochs * static_cast<double>(rows()));
}

bool Oracle::IsSparse(std::int64_t batch_size) const {
  const ProblemTraits& traits = problem_.traits();
  const double touched = static_cast<double>(batch_size) * traits.keys_per_row;
  return touched > 0 && touched + kOverheadInKeys < static_cast<double>(traits.shape.keys);
}

bool Oracle::HasSparseLayer(std::int64_t batch_size) const {
  return sparse_layer_ && sparse_layer_->Pays(batch_size);
}

double Oracle::Mean(SummandId summand, Batch batch, const Vector& point, Vector& mean) {
  const bool dense = !IsAsync(batch) && !GoesByLayer(summand, batch);
  if (traits().sets_gradient && summand == kGradient && dense) {
    if (batch.counts) effort_.rows_visited += batch.size;
    return mean_gradient_(batch, &point, &mean)[0] / static_cast<double>(batch.size);
  }
  double loss_sum = 0;
  if (IsSparse(batch.size) || IsAsync(batch)) {
    mean.setZero();
    loss_sum = SparseSum(
                   summand, batch, [](Keys /*keys*/) {}, point, mean)
                   .loss_sum;
  } else {
    if (batch.counts) effort_.rows_visited += batch.size;
    loss_sum = dense ? dense_({summand, batch}, &point, &mean)[0]
                     : SparseLayerSum({summand, batch}, point, Span(mean));
  }
  mean *= 1 / static_cast<double>(batch.size);
  return loss_sum / static_cast<double>(batch.size);
}

double Oracle::Loss(SummandId summand, Batch batch, const Vector& point) {
  if (batch.counts) effort_.rows_visited += batch.size;
  const double loss_sum = GoesByLayer(summand, batch)
                              ? SparseLayerSum({summand, batch, /*pushes=*/false}, point, {})
                              : dense_({summand, batch}, &point)[0];
  return loss_sum / static_cast<double>(batch.size);
}

double Oracle::SparseLayerSum(const Request& request, const Vector& point, Out sum) {
  exchange_.Zero(sum);
  const auto nothing_to_refresh = [](Keys /*keys*/) {};
  SparseCall call{nothing_to_refresh, Span(point), sum};
  call_ = &call;
  const double loss_sum = sparse_layer_sum_(request)[0];
  call_ = nullptr;
  return loss_sum;
}

Oracle::SparseResult Oracle::SparseSum(SummandId summand, Batch batch,
                                       FunctionRef<void(Keys)> refresh, const Vector& point,
                                       Vector& sum) {
  if (batch.counts) effort_.rows_visited += batch.size;
  if (IsAsync(batch))
    return {async_->Next(summand, batch.number, refresh, Span(point), Span(sum)), 0};
  SparseCall call{refresh, Span(point), Span(sum)};
  call_ = &call;
  const double loss_sum = sparse_({summand, batch})[0];
  call_ = nullptr;
  return {call.keys, loss_sum};
}

Rows Oracle::TakeRows(Batch batch) {
  effort_.rows_visited += batch.size;
  return sampler_.DrawInOrder(batch);
}

Smoothness Oracle::RowSmoothness() {
  std::vector<double> maxima(coordinator_.comm().size());
  const double sum = smoothness_({}, {}, maxima)[0];
  return {sum, *std::ranges::max_element(maxima)};
}

Totals Oracle::AnswerDense(const Request& request, In point, Out sum) {
  Totals totals{};
  coordinator_.Guard([&] {
    totals[0] = summands_[request.summand](sampler_.Draw(request.batch), point, sum, {});
  });
  return totals;
}

// Each rank writes its share of the mean outright, as zeroing and scaling a long vector can cost a
// good part of the step.
Totals Oracle::AnswerMean(const Batch& batch, In point, Out mean) {
  Totals totals{};
  coordinator_.Guard([&] {
    const double share = 1 / static_cast<double>(batch.size);
    totals[0] = problem_.SetGradient(sampler_.Draw(batch), point, share, mean);
  });
  return totals;
}

Totals Oracle::AnswerSparse(const Request& request) {
  const Rows rows = sampler_.Draw(request.batch);
  const Exchange::Announcement& batch = exchange_.Announce(problem_.Pattern(), rows);
  if (call_ != nullptr) call_->refresh(call_->keys = batch.owned);
  const In slice = call_ != nullptr ? call_->point : In();
  const Out slice_sum = call_ != nullptr ? call_->sum : Out();
  Totals totals{};
  const auto add = [&](In point, Out sum) {
    coordinator_.Guard(
        [&] { totals[0] = summands_[request.summand](rows, point, sum, batch.held); });
  };
  if (alone()) {
    add(slice, slice_sum);
    return totals;
  }

  const Shape& held = exchange_.map().held();
  const Out point = exchange_.HeldPoint(held.size());
  const Out sum = exchange_.HeldSum(held.size());
  exchange_.Pull(batch.plan, held.key_size, slice, point);
  add(point, sum);
  exchange_.Push(batch.plan, held.key_size, sum, slice_sum);
  return totals;
}

Totals Oracle::AnswerSparseLayer(const Request& request) {
  const Rows rows = sampler_.Draw(request.batch);
  Totals totals{};
  const auto add = [&](In point, Out sum) {
    if (rows.empty()) return;
    coordinator_.Guard([&] { totals[0] = summands_[request.summand](rows, point, sum, {}); });
  };
  sparse_layer_->Pass(rows, call_ != nullptr ? call_->point : In(),
                      call_ != nullptr ? call_->sum : Out(), request.pushes, add);
  return totals;
}

Totals Oracle::AnswerSmoothness(In /*in*/, Out maxima) {
  Smoothness own;
  coordinator_.Guard([&] { own = problem_.RowSmoothness(); });
  maxima[coordinator_.comm().rank()] = own.max;
  return {own.sum};
}

}  // namespace unisum
