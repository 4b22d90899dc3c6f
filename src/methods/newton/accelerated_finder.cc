#include <algorithm>
#include <numeric>

#include "methods/common/accelerated_descent.h"
#include "methods/newton/direction.h"

namespace unisum {
namespace {

// Solves Newton's subproblem on the features that are in use, and those that most want to be.
// Proximal steps make the rest exactly 0. The features are centred on their curvature-weighted
// means by a change of the intercept, which psi does not see.
class AcceleratedFinder final : public DirectionFinder {
 public:
  AcceleratedFinder(const Context& context, SecondOrder& parts)
      : context_(context),
        space_(context.space),
        set_(parts.set),
        hessian_(parts.hessian),
        outputs_(context.linear().outputs()),
        coupled_(context.linear().loss().traits().coupled),
        has_intercept_(context.linear().has_intercept()) {}

  bool Find(const Task& task, Vector& direction) override {
    context_.oracle.UncountedIfAbandoned([&] { Solve(task, direction); });
    return !solver_.gave_up();
  }

  void Serialize(State& /*state*/) override {}

 private:
  auto Keyed(auto& vector) const { return ByKey(vector, outputs_); }

  void Solve(const Task& task, Vector& direction) {
    ChooseFeatures(task);
    Gather(task.point, point_);
    Gather(task.gradient, gradient_);
    Gather(task.damping, damping_);
    hessian_.Moments(metric_.diagonal, means_);

    // With the Hessian at hand, every server solves the whole subproblem, and sends nothing.
    const std::optional<Eigen::Index> first = BuildBlocks();
    const std::int64_t features = hessian_.features();
    const Space space = first ? Space({features + 1, outputs_, features}) : hessian_.space();
    Vector keys = space_.OwnKeys()(places_);
    if (first) {
      for (Vector* part : {&point_, &gradient_, &damping_, &metric_.diagonal, &means_}) Join(*part);
      space_.Join(Vector(keys), keys);
    }
    Centre(space);
    const auto multiply = [&](const Vector& vector, Vector& product) {
      MoveFromCentred(space, move_ = vector);
      first ? MultiplyByBlocks(move_, product) : hessian_.Multiply(move_, product);
      product += damping_.cwiseProduct(move_);
      GradientToCentred(space, product);
    };
    const AcceleratedDescent::Limits limits{task.forcing, first ? 20000 : 2000, context_.deadline,
                                            first ? 32 : 1};
    const Vector& target = solver_.MinimiseQuadratic(context_.regulariser.On(space, Span(keys)),
                                                     point_, gradient_, metric_, multiply, limits);
    MoveFromCentred(space, move_ = target - point_);

    direction.setZero(task.point.size());
    for (Eigen::Index i = 0; i < std::ssize(places_); ++i)
      Keyed(direction).col(places_[i]) = Keyed(move_).col(first.value_or(0) + i);
    direction.tail(space_.free()) = move_.tail(space_.free());
    set_.Widen();
  }

  void Gather(const Vector& full, Vector& part) const {
    part.resize(hessian_.space().size());
    for (Eigen::Index i = 0; i < std::ssize(places_); ++i)
      Keyed(part).col(i) = Keyed(full).col(places_[i]);
    part.tail(space_.free()) = full.tail(space_.free());
  }

  // From this server's part of the working set to all of it.
  void Join(Vector& part) {
    space_.Join(space_.Weights(part), move_);
    space_.Free(part, intercept_);
    part.resize(move_.size() + outputs_);
    part << move_, intercept_;
  }

  // The support, and as many again of the features that a proximal step would move farthest.
  void ChooseFeatures(const Task& task) {
    constexpr double kFewestNewcomers = 300;
    space_.Resize(trial_);
    context_.regulariser.Prox(task.point, task.gradient, 1.0, trial_);
    const Eigen::Index own = space_.shape().penalised_keys;
    const double support = space_.Total(static_cast<double>(
        (Keyed(task.point).leftCols(own).array() != 0).colwise().any().count()));
    const std::int64_t room = context_.regulariser.sparsifies()
                                  ? std::llround(std::max(support, kFewestNewcomers))
                                  : set_.features();
    set_.Mark(task.point, Keyed(trial_).colwise().lpNorm<1>().transpose(), room, marks_);
    const bool narrow = set_.Narrow(marks_);
    places_.clear();
    for (Eigen::Index place = 0; place < own; ++place) {
      if (!narrow || marks_[place] != 0) places_.push_back(place);
    }
  }

  // The Hessian is the features' covariance plus the outer product of their means, which is its
  // stiffest part. The intercept absorbs that part if there is one, and else the metric's spike.
  void Centre(const Space& space) {
    Vector& diagonal = metric_.diagonal;
    diagonal += damping_;
    space.Free(diagonal, intercept_);
    const bool spikes = !has_intercept_ && outputs_ == 1;
    if (spikes) metric_.spike = Vector::Zero(diagonal.size());
    for (Eigen::Index j = 0; j < space.penalised(); ++j) {
      const double total = spikes ? hessian_.MeanCurvature() : intercept_[j % outputs_];
      const double mean = total > 0 ? means_[j] / total : 0;
      diagonal[j] = std::max(diagonal[j] - mean * means_[j], (spikes ? 1e-6 : 1e-13) * diagonal[j]);
      if (metric_.spike) (*metric_.spike)[j] = mean * std::sqrt(total);
      means_[j] = spikes ? 0 : mean;
    }
    means_.tail(space.free()).setZero();
    diagonal = (diagonal.array() > 0).select(diagonal, 1e-100);
    GradientToCentred(space, gradient_);
  }

  void MoveFromCentred(const Space& space, Vector& move) {
    for (int k = 0; k < outputs_; ++k) intercept_[k] = Keyed(means_).row(k).dot(Keyed(move).row(k));
    space.Total(Span(intercept_));
    move.tail(space.free()) -= intercept_.head(space.free());
  }

  void GradientToCentred(const Space& space, Vector& gradient) {
    space.Free(gradient, intercept_);
    for (int k = 0; k < outputs_; ++k)
      Keyed(gradient).row(k) -= intercept_[k] * Keyed(means_).row(k);
  }

  // Sums the Hessian outright if a product with it is far cheaper than a pass over the rows.
  // Returns the first of its rows that is this server's.
  std::optional<Eigen::Index> BuildBlocks() {
    constexpr double kMostBlockEntries = 4e6;
    const Eigen::Index size = hessian_.features() + 1;
    const auto entries = static_cast<double>(size) * static_cast<double>(size);
    const double pass = hessian_.curved_values() + 40 * hessian_.curved_rows();
    // A sparse row adds its pairs of entries one by one; a dense one far faster, in panels.
    const double row_length = hessian_.curved_values() / std::max(hessian_.curved_rows(), 1.0);
    const double pairs =
        hessian_.curved_rows() * std::min(row_length * row_length / 4, entries / 50);
    if (coupled_ || entries * outputs_ > kMostBlockEntries || entries > 2 * pass ||
        pairs > 20 * pass)
      return std::nullopt;

    const Eigen::Index first = space_.Join(Vector::Zero(std::ssize(places_)), line_);
    line_.resize(hessian_.space().shape().keys);
    std::iota(line_.begin(), line_.end(), static_cast<double>(first + 1));
    hessian_.ChooseBlock(line_, size - 1);
    blocks_.resize(outputs_ * UpperView::Storage(size));
    for (int k = 0; k < outputs_; ++k) hessian_.Block(k, {}, Block(k));
    line_.resize(2 * size);
    return first;
  }

  UpperView Block(int output) {
    const Eigen::Index size = hessian_.features() + 1;
    return {&blocks_[output * UpperView::Storage(size)], size};
  }

  void MultiplyByBlocks(const Vector& vector, Vector& product) {
    const Eigen::Index size = hessian_.features() + 1;
    product.resize(vector.size());
    for (int k = 0; k < outputs_; ++k) {
      line_.head(size) = Keyed(vector).row(k);
      Multiply(Block(k), line_.data(), &line_[size]);
      Keyed(product).row(k) = line_.tail(size);
    }
  }

  const Context& context_;
  const Space& space_;
  WorkingSet& set_;
  Hessian& hessian_;
  int outputs_;
  bool coupled_;
  bool has_intercept_;
  AcceleratedDescent solver_;
  Vector trial_;
  Vector marks_;

  // On the working set.
  std::vector<Eigen::Index> places_;
  Vector point_;
  Vector gradient_;
  Vector damping_;
  AcceleratedDescent::Metric metric_;
  Vector means_;
  Vector move_;
  Vector intercept_;
  Vector blocks_;
  Vector line_;
};

}  // namespace

std::unique_ptr<DirectionFinder> MakeAcceleratedFinder(const Context& context, SecondOrder& parts) {
  return std::make_unique<AcceleratedFinder>(context, parts);
}

}  // namespace unisum
