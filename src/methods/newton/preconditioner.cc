#include "methods/newton/preconditioner.h"

#include <algorithm>

#include "problems/linear/linear_problem.h"
#include "support/threads.h"

namespace unisum {
namespace {

// A sample of this many rows a feature keeps a block's eigenvalues within a small factor.
constexpr double kRowsPerFeature = 4;
// Multiply-adds that cost next to nothing, and those that a build may spend for each of a pass's.
constexpr double kFreeWork = 2e8;
constexpr double kWorkPerValue = 60;
constexpr double kMostEntries = 3e7;

double InverseRoot(double diagonal) { return diagonal > 0 ? 1 / std::sqrt(diagonal) : 1; }

}  // namespace

void RemoveCommonShift(const LinearProblem& problem, Vector& vector) {
  if (!problem.loss().traits().coupled) return;
  for (Eigen::Index first = 0; first < vector.size(); first += problem.outputs()) {
    auto key = vector.segment(first, problem.outputs());
    key.array() -= key.mean();
  }
}

Preconditioner::Preconditioner(const Context& context, Hessian& hessian)
    : coordinator_(context.coordinator),
      space_(context.space),
      problem_(context.linear()),
      hessian_(hessian),
      all_features_(context.exchange.map().keys_in_use()),
      budget_(kFreeWork / problem_.outputs() +
              kWorkPerValue * static_cast<double>(problem_.total_values())) {}

void Preconditioner::Strengthen(double products) {
  constexpr double kStreamingPenalty = 16;  // Beside work that stays in cache.
  const auto size = static_cast<double>(block_size());
  const double product = hessian_.curved_values() + static_cast<double>(hessian_.features());
  budget_ = std::max(budget_, kStreamingPenalty * products * (product + size * size / 4));
}

// Building a block of m features costs about (kRowsPerFeature / 2) m^3.
std::int64_t Preconditioner::BlockFeatures(std::int64_t features) const {
  const double outputs = problem_.outputs();
  const double affordable = std::cbrt(2 * budget_ / kRowsPerFeature);
  const auto all = static_cast<double>(features);
  // All the features are worth much more than most of them.
  const double wanted = all <= 1.5 * affordable ? all : affordable;
  return static_cast<std::int64_t>(std::min(wanted, std::sqrt(kMostEntries / outputs)));
}

bool Preconditioner::CoversAll() const { return BlockFeatures(all_features_) == all_features_; }

double Preconditioner::BuildCost() const {
  const double share = std::min(SampleSize() / std::max(hessian_.curved_rows(), 1.0), 1.0);
  const double row_length = hessian_.curved_values() / std::max(hessian_.curved_rows(), 1.0);
  return 1 + share * std::min(static_cast<double>(block_size()) / 8, row_length / 4);
}

double Preconditioner::SampleSize() const {
  const auto size = static_cast<double>(block_size());
  const double row_length = hessian_.curved_values() / std::max(hessian_.curved_rows(), 1.0);
  const double row_work = std::min(size * size / 2, 12 * row_length * row_length) + 20 * row_length;
  return std::max(kRowsPerFeature * size, budget_ / 8 / (row_work + 1));
}

void Preconditioner::ChooseFeatures(const Vector& ridge) {
  const int outputs = problem_.outputs();
  std::int64_t count = BlockFeatures(all_features_);
  std::vector<double> own;
  fields_.resize(0);
  if (count == all_features_) {
    space_.ForEachKey([&](std::int64_t key, std::int64_t /*place*/) { own.push_back(key); });
    scales_ = space_.Zero();
  } else {
    hessian_.Moments(scales_, unused_column_);
    space_.Assign(scales_, scales_ + ridge);
    std::vector<std::uint64_t> codes;
    codes.reserve(space_.shape().penalised_keys);
    space_.ForEachKey([&](std::int64_t key, std::int64_t place) {
      codes.push_back(RankingCode(scales_.segment(place * outputs, outputs).mean(), key));
    });
    const auto nth_heaviest = [&](std::int64_t n) {
      return SizeOfCode(space_.NthLargest(codes, n));
    };

    // With fewer rows than heavy features, the Hessian is the ridge plus a matrix of low rank,
    // which suits conjugate gradients. Scaling would spoil that, so only outlying features are
    // scaled.
    const auto rank = static_cast<std::int64_t>(hessian_.curved_rows());
    const double least_ridge = -space_.Max(-space_.Weights(ridge));
    double level = 0;
    if (rank < all_features_ && nth_heaviest(rank) > 10 * least_ridge) {
      level = 30 * nth_heaviest(rank / 2);
    } else {
      if (!found_fields_) find_fields_();
      fields_.resize(std::ssize(*found_fields_));
      std::ranges::copy(*found_fields_, fields_.begin());
    }
    const std::uint64_t border = space_.NthLargest(codes, count);
    for (const std::uint64_t code : codes) {
      if (code > border && SizeOfCode(code) > level) own.push_back(KeyOfCode(code));
    }
    space_.Assign(scales_,
                  scales_.cwiseMax(level).unaryExpr([](double x) { return InverseRoot(x); }));
  }
  space_.Join(AsVector(In(own)), features_);
  std::sort(features_.begin(), features_.end());
}

void Preconditioner::AnswerFields() {
  found_fields_ = FindOneHotFields(coordinator_.comm(), problem_);
}

void Preconditioner::FindMembers() {
  members_.clear();
  const auto add = [&](std::int64_t place, Eigen::Index direction) {
    members_.push_back({static_cast<Column>(place), static_cast<Column>(direction)});
  };
  Eigen::Index feature = 0;
  Eigen::Index field = 0;
  space_.ForEachKey([&](std::int64_t key, std::int64_t place) {
    const auto number = static_cast<double>(key);
    while (feature < features_.size() && features_[feature] < number) ++feature;
    while (field < fields_.size() && fields_[field] <= number) ++field;
    if (feature < features_.size() && features_[feature] == number) return add(place, feature);
    if (field > 0) add(place, features_.size() + field - 1);
  });
  if (space_.free() > 0) add(space_.shape().penalised_keys, block_size() - 1);
}

void Preconditioner::Restrict(const Vector& vector, Vector& restricted) const {
  const std::int64_t outputs = problem_.outputs();
  const std::int64_t size = block_size();
  const int parts = ThreadsForItems(std::ssize(members_), problem_.threads());
  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(outputs * size, parts);
  InParallel(parts, [&](int part) {
    for (const auto [place, direction] : Part(std::span(members_), part, parts)) {
      for (int k = 0; k < outputs; ++k)
        sums(k * size + direction, part) += vector[place * outputs + k];
    }
  });
  restricted = sums.rowwise().sum();
  space_.Total(Span(restricted));
}

void Preconditioner::ExcludeDirections() {
  const int outputs = problem_.outputs();
  for (const auto [place, direction] : members_) {
    if (direction < features_.size() || direction == block_size() - 1)
      scales_.segment(std::int64_t{place} * outputs, outputs).setZero();
  }
}

void Preconditioner::Build(const Vector& ridge) {
  ChooseFeatures(ridge);
  FindMembers();
  ExcludeDirections();
  Vector entries = Vector::Zero(space_.shape().keys);
  for (const auto [place, direction] : members_) entries[place] = direction + 1;
  hessian_.ChooseBlock(entries, block_size() - 1);

  const int outputs = problem_.outputs();
  factors_.resize(outputs * UpperView::Storage(block_size()));
  for (int k = 0; k < outputs; ++k) hessian_.Block(k, SampleSize(), builds_, Block(k));
  ++builds_;
  Restrict(ridge, block_scales_);

  const int threads = Threads();
  work_.resize(threads * GramScratch(block_size()));
  InParallel(threads, [&](int thread) {
    for (int k = thread; k < outputs; k += threads)
      Factorise(k, &work_[thread * GramScratch(block_size())]);
  });
}

// The output's scales start as its ridge.
void Preconditioner::Factorise(int output, double* scratch) {
  const UpperView block = Block(output);
  double* const scales = &block_scales_[output * block.size];
  for (Eigen::Index i = 0; i < block.size; ++i)
    scales[i] = InverseRoot(block.row(i)[i] + scales[i]);
  for (Eigen::Index i = 0; i < block.size; ++i) {
    double* const row = block.row(i);
    const double scale = scales[i];
    for (Eigen::Index j = i + 1; j < block.size; ++j) row[j] *= scale * scales[j];
    row[i] = 1;
  }
  Factor(block, scratch);
}

void Preconditioner::Apply(const Vector& residual, Vector& result) {
  const Vector* balanced = &residual;
  if (problem_.loss().traits().coupled) {
    RemoveCommonShift(problem_, result = residual);
    balanced = &result;
  }
  Restrict(*balanced, restricted_);
  space_.Assign(result, balanced->cwiseProduct(scales_).cwiseProduct(scales_));

  const std::int64_t outputs = problem_.outputs();
  const Eigen::Index size = block_size();
  const int threads = Threads();
  restricted_.array() *= block_scales_.array();
  InParallel(threads, [&](int thread) {
    for (int k = thread; k < outputs; k += threads) Solve(Block(k), &restricted_[k * size]);
  });
  restricted_.array() *= block_scales_.array();

  InParts(std::ssize(members_), problem_.threads(), [&](Range part) {
    for (const auto [place, direction] : std::span(members_).subspan(part.begin, part.size())) {
      for (int k = 0; k < outputs; ++k)
        result[place * outputs + k] += restricted_[k * size + direction];
    }
  });
  RemoveCommonShift(problem_, result);
}

UpperView Preconditioner::Block(int output) {
  return {&factors_[output * UpperView::Storage(block_size())], block_size()};
}

int Preconditioner::Threads() const {
  return block_size() < 100 ? 1 : std::min(problem_.threads(), problem_.outputs());
}

void Preconditioner::Serialize(State& state) {
  state("budget", budget_)("builds", builds_);
  state.Common("features", features_).Common("factors", factors_)("scales", scales_);
  const bool has_fields = !state.loading() || state.Has("fields");
  if (has_fields) state.Common("fields", fields_).Common("block_scales", block_scales_);
  if (!state.loading() || builds_ == 0) return;
  FindMembers();
  if (has_fields) return;
  Restrict(scales_, block_scales_);  // Format 1 keeps them among the others.
  ExcludeDirections();
}

}  // namespace unisum
