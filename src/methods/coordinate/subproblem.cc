#include "methods/coordinate/subproblem.h"

#include <numeric>

namespace unisum {

Subproblem::Subproblem(const Context& context, SecondOrder& parts, const Vector& marks,
                       double budget, double use)
    : context_(context),
      parts_(parts),
      outputs_(context.linear().outputs()),
      narrowed_(parts.set.Narrow(marks)) {
  const Space& space = context.space;
  const Vector keys = space.OwnKeys();
  for (Eigen::Index place = 0; place < keys.size(); ++place) {
    if (marks[place] == 0) continue;
    set_places_.push_back(narrowed_ ? std::ssize(model_places_) : place);
    model_places_.push_back(place);
  }
  // In the order of the keys, so that the steps do not depend on the servers.
  space.Join(keys(model_places_), keys_);
  std::ranges::sort(keys_);
  features_ = keys_.size();
  for (const Eigen::Index place : model_places_)
    positions_.push_back(std::ranges::lower_bound(keys_, keys[place]) - keys_.begin());

  plan_ = parts.work.Plan(features_, budget, use);
  if (plan_.features < features_) PutHeaviestFirst();
}

void Subproblem::SumMoments() {
  parts_.hessian.Moments(point_, gradient_);
  squares_ = Join(point_, set_places_);
  column_ = Join(gradient_, set_places_);
}

void Subproblem::PutHeaviestFirst() {
  SumMoments();
  const Vector heaviness = squares_.reshaped(width(), outputs_).rowwise().sum();
  std::vector<Eigen::Index> order(width());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end() - 1, [&](Eigen::Index i, Eigen::Index j) {
    return RankingCode(heaviness[i], i) > RankingCode(heaviness[j], j);
  });
  for (Vector* moment : {&squares_, &column_})
    *moment = Eigen::MatrixXd(moment->reshaped(width(), outputs_)(order, Eigen::all)).reshaped();
  keys_ = Vector(keys_(std::vector(order.begin(), order.end() - 1)));
  std::vector<Eigen::Index> new_position(width());
  for (Eigen::Index i = 0; i < width(); ++i) new_position[order[i]] = i;
  for (Eigen::Index& position : positions_) position = new_position[position];
}

Vector Subproblem::Join(const Vector& slice, const std::vector<Eigen::Index>& places) const {
  Vector whole = Vector::Zero(width() * outputs_);
  for (int k = 0; k < outputs_; ++k) {
    for (std::size_t i = 0; i < places.size(); ++i)
      whole[k * width() + positions_[i]] = slice[places[i] * outputs_ + k];
    if (context_.space.free() > 0)
      whole[k * width() + features_] = slice[slice.size() - outputs_ + k];
  }
  context_.space.Total(Span(whole));
  return whole;
}

void Subproblem::Split(const Vector& whole, const std::vector<Eigen::Index>& places,
                       Vector& slice) const {
  for (int k = 0; k < outputs_; ++k) {
    for (std::size_t i = 0; i < places.size(); ++i)
      slice[places[i] * outputs_ + k] = whole[k * width() + positions_[i]];
    if (context_.space.free() > 0)
      slice[slice.size() - outputs_ + k] = whole[k * width() + features_];
  }
}

double Subproblem::Evaluate(const Vector& point, Vector& gradient) {
  Split(point, set_places_, point_);
  const double loss = parts_.scores.MoveTo(point_, gradient_).loss;
  gradient = Join(gradient_, set_places_);
  return loss;
}

SecantMetric Subproblem::Metric(std::int64_t draw, Pages<double>& storage) {
  const Eigen::Index heavy = plan_.features;
  Vector entries = Vector::Zero(parts_.set.space().shape().keys);
  for (std::size_t i = 0; i < positions_.size(); ++i)
    entries[set_places_[i]] = positions_[i] < heavy ? static_cast<double>(positions_[i] + 1) : 0;
  parts_.hessian.ChooseBlock(entries, heavy);

  const std::int64_t each = UpperView::Storage(heavy + 1);
  // The next may be larger, and a page costs nothing until its first use.
  if (std::ssize(storage) < outputs_ * each) storage = Pages<double>(4 * each * outputs_);
  std::vector<UpperView> blocks;
  Vector diagonal(width() * outputs_);
  means_.setZero(diagonal.size());
  for (int k = 0; k < outputs_; ++k) {
    const UpperView block = blocks.emplace_back(UpperView{&storage[k * each], heavy + 1});
    parts_.hessian.Block(k, {plan_.lines, draw, plan_.precision}, block);
    bool may_miss_columns = context_.linear().matrix().sparse();
    for (Eigen::Index j = 0; j < heavy; ++j) may_miss_columns |= block.row(j)[j] == 0;
    if (may_miss_columns && plan_.lines < parts_.hessian.curved_rows() && squares_.size() == 0)
      SumMoments();
    Centre(k, block, diagonal.segment(k * width(), width()));
  }
  point_ = parts_.set.space().Zero();
  return {std::move(blocks), std::move(diagonal)};
}

// Turns the block's second moments into covariances, in both its triangles, and finds the
// variances.
void Subproblem::Centre(int output, UpperView block, Slice diagonal) {
  // Added to the diagonal, as a share of it, so that rounding leaves the metric definite.
  const double blur = plan_.precision == Precision::kSingle ? 2e-6 : 1e-12;
  constexpr double kLeastCurvature = 1e-100;
  const Eigen::Index heavy = plan_.features;
  const Eigen::Index first = output * width();
  auto means = means_.segment(first, width());
  const double total = block.row(heavy)[heavy];
  for (Eigen::Index j = 0; j < features_; ++j) {
    double square = j < heavy ? block.row(j)[j] : squares_[first + j];
    if (squares_.size() > 0) Hessian::RestoreIfMissed(square, squares_[first + j]);
    const double sum = j < heavy ? block.row(j)[heavy] : column_[first + j];
    const double weight = j < heavy ? total : squares_[first + features_];
    means[j] = total > 0 ? sum / weight : 0;
    diagonal[j] = std::max(square - sum * means[j], 0.0) + blur * square + kLeastCurvature;
  }
  diagonal[features_] = total + kLeastCurvature;

  constexpr Eigen::Index kBand = 16;  // So many rows are mirrored together, a cache line at a time.
  const int threads = ThreadsForItems(heavy * heavy / 4, context_.linear().threads());
  InParallel(threads, [&](int thread) {
    for (Eigen::Index top = thread * kBand; top < heavy; top += threads * kBand) {
      const Eigen::Index end = std::min(top + kBand, heavy);
      for (Eigen::Index i = top; i < end; ++i) {
        Axpy(-total * means[i], means.data() + i, block.row(i) + i, heavy - i);
        block.row(i)[i] = diagonal[i];
      }
      for (Eigen::Index j = top; j < heavy; ++j) {
        double* const row = block.row(j);
        for (Eigen::Index i = top; i < std::min(end, j); ++i) row[i] = block.row(i)[j];
      }
    }
  });
}

Vector Subproblem::CentredGradient(Vector gradient) const {
  for (int k = 0; k < outputs_; ++k) {
    const double of_intercept = gradient[k * width() + features_];
    gradient.segment(k * width(), width()) -= of_intercept * means_.segment(k * width(), width());
  }
  return gradient;
}

Vector Subproblem::PlainMove(Vector centred_move) const {
  for (int k = 0; k < outputs_; ++k)
    centred_move[k * width() + features_] -=
        means_.segment(k * width(), width()).dot(centred_move.segment(k * width(), width()));
  return centred_move;
}

}  // namespace unisum
