#include <algorithm>
#include <numeric>

#include "methods/newton/direction.h"
#include "methods/newton/proximal_quadratic.h"

namespace unisum {
namespace {

// Solves Newton's subproblem on the features that are in use, and those that most want to be.
// Proximal steps make the rest exactly 0. The features are centred on their curvature-weighted
// means by a change of the intercept, which psi does not see.
class WorkingSetSolver final : public DirectionFinder {
 public:
  WorkingSetSolver(const Context& context, Hessian& hessian)
      : regulariser_(context.regulariser),
        hessian_(hessian),
        outputs_(context.linear().outputs()),
        coupled_(context.linear().loss().traits().coupled),
        has_intercept_(context.linear().has_intercept()) {}

  void Find(const Task& task, Vector& direction) override {
    ChooseFeatures(task);
    if (features_.size() < hessian_.features()) hessian_.Narrow(features_);
    Gather(task.point, point_);
    Gather(task.gradient, gradient_);
    Gather(task.damping, damping_);
    Centre();
    const bool has_blocks = BuildBlocks();

    const Space space({features_.size() + 1, outputs_, features_.size()});
    const auto multiply = [&](const Vector& vector, Vector& product) {
      MoveFromCentred(move_ = vector);
      has_blocks ? MultiplyByBlocks(move_, product) : hessian_.Multiply(move_, product);
      product += damping_.cwiseProduct(move_);
      GradientToCentred(product);
    };
    const Vector& target = solver_.Minimise(regulariser_.On(space), point_, gradient_, metric_,
                                            multiply, {task.forcing, has_blocks ? 20000 : 2000});
    MoveFromCentred(move_ = target - point_);
    direction.setZero(task.point.size());
    for (Eigen::Index i = 0; i <= features_.size(); ++i) {
      Keyed(direction).col(Key(i, direction)) = Keyed(move_).col(i);
    }
  }

  void Serialize(State& /*state*/) override {}

 private:
  // A vector as a matrix with one column for each key.
  Eigen::Map<Eigen::MatrixXd> Keyed(Vector& vector) const {
    return {vector.data(), outputs_, vector.size() / outputs_};
  }
  Eigen::Map<const Eigen::MatrixXd> Keyed(const Vector& vector) const {
    return {vector.data(), outputs_, vector.size() / outputs_};
  }
  // The key in a full-length vector of the working set's entry; the last is the intercept.
  Eigen::Index Key(Eigen::Index entry, const Vector& full) const {
    return entry < features_.size() ? static_cast<Eigen::Index>(features_[entry])
                                    : full.size() / outputs_ - 1;
  }

  void Gather(const Vector& full, Vector& part) const {
    part.resize((features_.size() + 1) * outputs_);
    for (Eigen::Index i = 0; i <= features_.size(); ++i) {
      Keyed(part).col(i) = Keyed(full).col(Key(i, full));
    }
  }

  // The support, and as many again of the features that a proximal step would move farthest.
  void ChooseFeatures(const Task& task) {
    constexpr std::size_t kFewestNewcomers = 300;
    const Eigen::Index all = hessian_.features();
    trial_.resize(task.point.size());
    regulariser_.Prox(task.point, task.gradient, 1.0, trial_);
    chosen_.clear();
    newcomers_.clear();
    for (Eigen::Index j = 0; j < all; ++j) {
      if ((Keyed(task.point).col(j).array() != 0).any()) {
        chosen_.push_back(j);
      } else if (const double urge = Keyed(trial_).col(j).lpNorm<1>(); urge > 0) {
        newcomers_.emplace_back(-urge, j);
      }
    }
    const std::size_t room = std::max(chosen_.size(), kFewestNewcomers);
    if (regulariser_.l1() > 0 && newcomers_.size() > room) {
      std::ranges::nth_element(newcomers_, newcomers_.begin() + static_cast<std::ptrdiff_t>(room));
      newcomers_.resize(room);
    }
    for (const auto& newcomer : newcomers_) chosen_.push_back(newcomer.second);
    std::ranges::sort(chosen_);

    // Copying most of the matrix would cost more than it saves.
    const bool narrow = 3 * std::ssize(chosen_) < all;
    features_.resize(narrow ? std::ssize(chosen_) : all);
    for (Eigen::Index i = 0; i < features_.size(); ++i) {
      features_[i] = static_cast<double>(narrow ? chosen_[i] : i);
    }
  }

  // The Hessian is the features' covariance plus the outer product of their means, which is its
  // stiffest part. The intercept absorbs that part if there is one, and else the metric's spike.
  void Centre() {
    Vector& diagonal = metric_.diagonal;
    hessian_.Moments(diagonal, means_);
    diagonal += damping_;
    const bool spikes = !has_intercept_ && outputs_ == 1;
    const Eigen::Index weights = diagonal.size() - outputs_;
    if (spikes) metric_.spike.setZero(diagonal.size());
    for (Eigen::Index j = 0; j < weights; ++j) {
      const double total = spikes ? hessian_.MeanCurvature(0) : diagonal[weights + j % outputs_];
      const double mean = total > 0 ? means_[j] / total : 0;
      diagonal[j] = std::max(diagonal[j] - mean * means_[j], (spikes ? 1e-6 : 1e-13) * diagonal[j]);
      if (spikes) metric_.spike[j] = mean * std::sqrt(total);
      means_[j] = spikes ? 0 : mean;
    }
    means_.tail(outputs_).setZero();
    diagonal = (diagonal.array() > 0).select(diagonal, 1e-100);
    GradientToCentred(gradient_);
  }

  void MoveFromCentred(Vector& move) const {
    for (int k = 0; k < outputs_; ++k) {
      Keyed(move)(k, features_.size()) -= Keyed(means_).row(k).dot(Keyed(move).row(k));
    }
  }

  void GradientToCentred(Vector& gradient) const {
    for (int k = 0; k < outputs_; ++k) {
      const double intercept_slope = Keyed(gradient)(k, features_.size());
      Keyed(gradient).row(k) -= intercept_slope * Keyed(means_).row(k);
    }
  }

  // Sums the Hessian outright if a product with it is far cheaper than a pass over the rows.
  bool BuildBlocks() {
    constexpr double kMostBlockEntries = 4e6;
    const Eigen::Index size = features_.size() + 1;
    const auto entries = static_cast<double>(size * size);
    const double pass = hessian_.curved_values() + 40 * hessian_.curved_rows();
    // A sparse row adds its pairs of entries one by one; a dense one far faster, in panels.
    const double row_length = hessian_.curved_values() / std::max(hessian_.curved_rows(), 1.0);
    const double pairs =
        hessian_.curved_rows() * std::min(row_length * row_length / 4, entries / 50);
    if (coupled_ || entries * outputs_ > kMostBlockEntries || entries > 2 * pass ||
        pairs > 20 * pass)
      return false;
    blocks_.resize(outputs_ * UpperView::Storage(size));
    line_.resize(features_.size());
    std::iota(line_.begin(), line_.end(), 0.0);
    for (int k = 0; k < outputs_; ++k) hessian_.Block(k, line_, kInfinity, 0, Block(k));
    line_.resize(2 * size);
    return true;
  }

  UpperView Block(int output) {
    const Eigen::Index size = features_.size() + 1;
    return {&blocks_[output * UpperView::Storage(size)], size};
  }

  void MultiplyByBlocks(const Vector& vector, Vector& product) {
    const Eigen::Index size = features_.size() + 1;
    product.resize(vector.size());
    for (int k = 0; k < outputs_; ++k) {
      line_.head(size) = Keyed(vector).row(k);
      Multiply(Block(k), line_.data(), &line_[size]);
      Keyed(product).row(k) = line_.tail(size);
    }
  }

  const Regulariser& regulariser_;
  Hessian& hessian_;
  int outputs_;
  bool coupled_;
  bool has_intercept_;
  ProximalQuadratic solver_;
  Vector trial_;
  std::vector<Eigen::Index> chosen_;
  std::vector<std::pair<double, Eigen::Index>> newcomers_;

  // On the working set.
  Vector features_;
  Vector point_;
  Vector gradient_;
  Vector damping_;
  ProximalQuadratic::Metric metric_;
  Vector means_;
  Vector move_;
  Vector blocks_;
  Vector line_;
};

}  // namespace

std::unique_ptr<DirectionFinder> MakeWorkingSetSolver(const Context& context, Hessian& hessian) {
  return std::make_unique<WorkingSetSolver>(context, hessian);
}

}  // namespace unisum
