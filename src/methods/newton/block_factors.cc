#include "methods/newton/block_factors.h"

#include <algorithm>

#include "support/threads.h"

namespace unisum {
namespace {

// Calls visit(a row's part of the upper triangle, its place among them all).
void ForEachUpperRow(UpperView block, const auto& visit) {
  for (std::int64_t i = 0, place = 0; i < block.size; place += block.size - i++)
    visit(Out(block.row(i) + i, block.size - i), place);
}

}  // namespace

BlockFactors::BlockFactors(const Context& context, Hessian& hessian)
    : context_(context),
      comm_(context.coordinator.comm()),
      hessian_(hessian),
      outputs_(hessian.outputs()) {}

double BlockFactors::Build(const Layout& layout, const Hessian::Sketch& sketch, const Vector& exact,
                           const Vector& ridge, Vector& scales) {
  Arrange(layout);
  for (int k = 0; k < blocks(); ++k) {
    const int output = layout.shared ? Hessian::kMeanOfOutputs : k;
    hessian_.CountDrawn(sum_({hessian_.RequestFor(output, sketch, layout.size), layout.shared,
                              static_cast<int>(layout.size)})[0]);
  }
  Vector diagonals(2 * ridge.size());
  diagonals << exact, ridge;
  Vector results(ridge.size() + blocks());
  factor_({}, Span(diagonals), Span(results));
  scales = results.head(ridge.size());
  return results.tail(blocks()).minCoeff<Eigen::PropagateNaN>();
}

void BlockFactors::Solve(Vector& vector) {
  const Vector given = vector;
  const bool is_here = outputs_ == 1 && context_.coordinator.servers().count() == 1;
  if (is_here) return AnswerSolve(Span(given), Span(vector));
  solve_({}, Span(given), Span(vector));
}

Vector BlockFactors::Collect() {
  Vector factors(layout_.size > 0 ? blocks() * UpperView::Storage(layout_.size) : 0);
  if (factors.size() > 0) collect_({}, {}, Span(factors));
  return factors;
}

void BlockFactors::Restore(const Layout& layout, const Vector& factors) {
  restore_(layout, Span(factors));
}

void BlockFactors::Arrange(const Layout& layout) {
  layout_ = layout;
  const std::size_t needed = ((blocks() - 1) / comm_.size() + 2) * UpperView::Storage(layout.size);
  if (storage_.size() < needed) storage_ = Pages<double>(needed);
}

bool BlockFactors::Has(int block) const {
  return layout_.shared ? comm_.rank() < outputs_ : block % comm_.size() == comm_.rank();
}

UpperView BlockFactors::Block(int block) const {
  const int place = Has(block) ? block / comm_.size() : (blocks() - 1) / comm_.size() + 1;
  return {&storage_[place * UpperView::Storage(layout_.size)], layout_.size};
}

void BlockFactors::ForEachOwn(int count, FunctionRef<void(int, int)> visit) const {
  constexpr std::int64_t kLeastThreadedSize = 100;
  const int own = (count - comm_.rank() + comm_.size() - 1) / comm_.size();
  const int threads = layout_.size < kLeastThreadedSize ? 1 : context_.linear().threads();
  const int teams = std::min(threads, own);
  InParallel(teams, [&](int team) {
    for (int i = team; i < own; i += teams) visit(comm_.rank() + i * comm_.size(), threads / teams);
  });
}

Totals BlockFactors::AnswerSum(const SumRequest& request) {
  Arrange({request.size, request.shared, request.sketch.precision});
  const int block = request.shared ? 0 : request.sketch.output;
  const UpperView sum = Block(block);
  const Out values(sum.values, UpperView::Storage(sum.size));
  context_.exchange.Zero(values);
  const Totals drawn = hessian_.AddBlock(request.sketch, {}, values);
  if (comm_.size() > 1) SumOnOwner(block, sum);
  return drawn;
}

// Only the upper triangle travels. It goes up a binomial tree whose root is the owner.
void BlockFactors::SumOnOwner(int block, UpperView sum) {
  packed_.resize(sum.size * (sum.size + 1) / 2);
  ForEachUpperRow(sum, [&](Out row, std::int64_t at) { std::ranges::copy(row, &packed_[at]); });
  const int ranks = comm_.size();
  const int distance = (comm_.rank() - block % ranks + ranks) % ranks;
  if (layout_.shared) comm_.AllSum(packed_);
  for (int stride = 1; stride < ranks && !layout_.shared; stride *= 2) {
    if ((distance & stride) != 0)
      return comm_.Send(std::as_bytes(In(packed_)), (comm_.rank() - stride + ranks) % ranks);
    if (distance + stride >= ranks) continue;
    received_.resize(packed_.size());
    comm_.Receive(std::as_writable_bytes(Out(received_)), (comm_.rank() + stride) % ranks);
    AsVector(Out(packed_)) += AsVector(In(received_));
  }
  ForEachUpperRow(
      sum, [&](Out row, std::int64_t at) { std::copy_n(&packed_[at], row.size(), row.begin()); });
}

void BlockFactors::AnswerFactor(In diagonals, Out scales_and_pivots) {
  const std::size_t size = layout_.size;
  const auto factorise = [&](int block, int threads) {
    scales_and_pivots[outputs_ * size + block] =
        Factorise(block, diagonals.subspan(block * size, size),
                  diagonals.subspan((outputs_ + block) * size, size),
                  scales_and_pivots.subspan(block * size, size), threads);
  };
  if (!layout_.shared) return ForEachOwn(outputs_, factorise);
  if (Has(0)) factorise(0, context_.linear().threads());
  if (!comm_.is_coordinator()) std::ranges::fill(scales_and_pivots, 0.0);
}

double BlockFactors::Factorise(int block, In exact, In ridge, Out scales, int threads) {
  const UpperView upper = Block(block);
  for (Eigen::Index i = 0; i < upper.size; ++i) {
    Hessian::RestoreIfMissed(upper.row(i)[i], exact[i]);
    scales[i] = InverseRoot(upper.row(i)[i] + ridge[i]);
  }
  for (Eigen::Index i = 0; i < upper.size; ++i) {
    double* const row = upper.row(i);
    const double scale = scales[i];
    for (Eigen::Index j = i + 1; j < upper.size; ++j) row[j] *= scale * scales[j];
    row[i] = 1;
  }
  Vector scratch(GramScratch(upper.size));
  const double pivot = Factor(upper, scratch.data(), threads);
  if (precision() == Precision::kSingle) StoreInSingle(upper);
  return pivot;
}

void BlockFactors::AnswerSolve(In vector, Out result) {
  const std::size_t size = layout_.size;
  ForEachOwn(outputs_, [&](int output, int /*threads*/) {
    std::ranges::copy(vector.subspan(output * size, size), &result[output * size]);
    unisum::Solve(Block(layout_.shared ? 0 : output), &result[output * size], precision());
  });
}

void BlockFactors::AnswerCollect(In /*in*/, Out factors) {
  const std::int64_t each = UpperView::Storage(layout_.size);
  for (int block = comm_.rank(); block < blocks(); block += comm_.size()) {
    const UpperView copy{&factors[block * each], layout_.size};
    std::copy_n(Block(block).values, each, copy.values);
    if (precision() == Precision::kSingle) StoreInDouble(copy);
    for (std::int64_t i = 0; i < copy.size; ++i) std::fill_n(copy.row(i), i, 0.0);
  }
}

void BlockFactors::AnswerRestore(const Layout& layout, In factors, Out /*out*/) {
  Arrange(layout);
  const std::int64_t each = UpperView::Storage(layout.size);
  for (int block = 0; block < blocks(); ++block) {
    if (!Has(block)) continue;
    std::copy_n(&factors[block * each], each, Block(block).values);
    if (precision() == Precision::kSingle) StoreInSingle(Block(block));
  }
}

}  // namespace unisum
