#include "methods/dense/hessian_root.h"

#include <algorithm>

#include "methods/newton/direction.h"
#include "problems/losses/softmax_loss.h"

namespace unisum {
namespace {

double Coordinates(const Context& context) {
  return static_cast<double>(context.exchange.map().keys_in_use() + 1) * context.linear().outputs();
}

// In multiplications. A rotation's square root and divisions count for 30.
double WorkOfFactoring(const Context& context) {
  const double size = Coordinates(context);
  return static_cast<double>(context.oracle.rows()) * context.linear().outputs() * size *
         (size + 30);
}

void FoldInTriangle(RowMatrix& triangle, RowMatrix& other) {
  for (Eigen::Index i = 0; i < other.rows(); ++i) FoldIn(triangle, &other(i, 0));
}

class DenseSolver final : public DirectionFinder {
 public:
  DenseSolver(const Context& context, Hessian& hessian)
      : context_(context), root_(context, hessian) {}

  bool Find(const Task& task, Vector& direction) override {
    direction = context_.space.Zero();
    if (!root_.Factor()) return true;
    context_.oracle.CountEpochs(1);
    // In the Hessian's metric the slopes are about sqrt(2 F) long.
    const Vector noise = kUlp * std::sqrt(2 * std::abs(task.objective)) * root_.ColumnNorms();
    direction = root_.Minimise(task.point, task.gradient, noise).move;
    return true;
  }

  void Serialize(State& /*state*/) override {}

 private:
  const Context& context_;
  HessianRoot root_;
};

}  // namespace

HessianRoot::HessianRoot(const Context& context, Hessian& hessian)
    : context_(context),
      problem_(context.linear()),
      hessian_(hessian),
      size_(static_cast<Eigen::Index>(Coordinates(context))) {}

double HessianRoot::Cost(const Context& context) {
  return Coordinates(context) * context.linear().outputs();
}

bool HessianRoot::IsCheap(const Context& context) {
  constexpr double kMomentsWork = 1e8;
  constexpr double kMostCoordinates = 200;
  return !context.regulariser.grouped() && Coordinates(context) <= kMostCoordinates &&
         WorkOfFactoring(context) <= kMomentsWork;
}

bool HessianRoot::IsAffordable(const Context& context) {
  constexpr double kMostPasses = 200;
  constexpr double kSecondsOfWork = 1e10;
  constexpr double kMostCoordinates = 500;  // The subproblem takes their cube, many times over.
  constexpr double kMostInGroups = 100;     // Groups take hundreds of such subproblems for a step.
  if (context.regulariser.grouped() && Coordinates(context) > kMostInGroups) return false;
  return Cost(context) <= kMostPasses ||
         (Coordinates(context) <= kMostCoordinates && WorkOfFactoring(context) <= kSecondsOfWork);
}

// In the order of the keys, so that the ranks do not decide which of two equal columns is used.
void HessianRoot::NumberKeys() {
  const Space& space = context_.space;
  const Vector own = space.OwnKeys();
  Vector& all = features_;
  space.Join(own, all);
  std::sort(all.begin(), all.end());
  slots_.setConstant(space.shape().keys, static_cast<double>(all.size()));
  for (Eigen::Index place = 0; place < own.size(); ++place)
    slots_[place] =
        static_cast<double>(std::lower_bound(all.begin(), all.end(), own[place]) - all.begin());
}

Vector HessianRoot::Whole(const Vector& slice) const {
  const int outputs = problem_.outputs();
  Vector whole = Vector::Zero(size_);
  for (Eigen::Index place = 0; place < slots_.size(); ++place)
    whole.segment(std::lround(slots_[place]) * outputs, outputs) =
        slice.segment(place * outputs, outputs);
  context_.space.Total(Span(whole));
  return whole;
}

Vector HessianRoot::SliceOf(const Vector& whole) const {
  const int outputs = problem_.outputs();
  Vector slice(context_.space.size());
  for (Eigen::Index place = 0; place < slots_.size(); ++place)
    slice.segment(place * outputs, outputs) =
        whole.segment(std::lround(slots_[place]) * outputs, outputs);
  return slice;
}

bool HessianRoot::Factor() {
  // Shares of a column: what the rotations blur, and what its centre's rounding does.
  constexpr double kRotationBlur = 5e-14;
  constexpr double kCentreBlur = 1e-15;

  NumberKeys();
  factor_(context_.deadline.seconds_left(), &slots_);
  if (context_.deadline.HasPassed()) return false;
  norms_ = root_.colwise().stableNorm();
  blur_ = Whole(context_.centring.Offsets());
  for (Eigen::Index j = 0; j < size_; ++j) {
    const double ones = std::sqrt(hessian_.MeanCurvature(static_cast<int>(j % problem_.outputs())));
    blur_[j] = kRotationBlur * norms_[j] + kCentreBlur * ones * blur_[j];
  }
  return true;
}

DenseQuadratic::Solution HessianRoot::Minimise(const Vector& point, const Vector& gradient,
                                               const Vector& noise) const {
  const Vector whole_point = Whole(point);
  const Vector whole_gradient = Whole(gradient);
  const Vector whole_noise = Whole(noise);
  const DenseQuadratic quadratic{root_, whole_point, whole_gradient,
                                 blur_, whole_noise, size_ - problem_.outputs()};
  const Space space({features_.size() + 1, problem_.outputs(), features_.size()});
  const auto [move, final_gradient] =
      quadratic.Minimise(context_.regulariser.On(space, Span(features_)));
  return {SliceOf(move), SliceOf(final_gradient)};
}

void HessianRoot::AnswerFactor(const double& seconds, In slots, Out /*sum*/) {
  constexpr std::int64_t kRowsPerLook = 4096;  // At the clock and the signals.
  const Stopwatch stopwatch;
  const Rows rows = hessian_.curved();
  const int threads = ThreadsForItems(std::ssize(rows) * size_, problem_.threads());
  std::vector<RowMatrix> triangles(threads, RowMatrix::Zero(size_, size_));
  for (std::int64_t first = 0; first < std::ssize(rows); first += kRowsPerLook * threads) {
    if (first > 0 && (stopwatch.seconds() >= seconds || context_.coordinator.WantsToStop())) break;
    const Rows piece =
        rows.subspan(first, std::min(kRowsPerLook * threads, std::ssize(rows) - first));
    InParallel(threads, [&](int thread) {
      // A short run of rotations has the less rounding.
      RowMatrix triangle = RowMatrix::Zero(size_, size_);
      Vector line(size_);
      Vector factors(problem_.outputs());
      for (const Row row : Part(piece, thread, threads))
        FoldInRow(row, slots, triangle, line, factors);
      FoldInTriangle(triangles[thread], triangle);
    });
  }
  root_ = std::move(triangles[0]);
  for (int thread = 1; thread < threads; ++thread) FoldInTriangle(root_, triangles[thread]);
  MergeRanks();
}

// A row's curvature is the sum over k of c_k v_k v_k', where v_k is the unit vector e_k, or for a
// coupled loss e_k - c.
void HessianRoot::FoldInRow(Row row, In slots, RowMatrix& triangle, Vector& line,
                            Vector& factors) const {
  const int outputs = problem_.outputs();
  const double* const curvature = hessian_.CurvatureOf(row);
  const double weight = problem_.weight(row) / static_cast<double>(problem_.traits().rows);
  for (int k = 0; k < outputs; ++k) {
    if (!(curvature[k] > 0)) continue;
    factors = Vector::Unit(outputs, k);
    if (problem_.loss().traits().coupled) {
      factors = -AsVector(In(curvature, outputs));
      factors[k] = SumOfOthers(curvature, outputs, k);
    }
    factors *= std::sqrt(weight) * std::sqrt(curvature[k]);
    line.setZero();
    ForEachEntry(problem_.matrix(), row, [&](Column column, double value) {
      double* const place = &line[static_cast<Eigen::Index>(slots[column]) * outputs];
      for (int i = 0; i < outputs; ++i) place[i] = value * factors[i];
    });
    if (problem_.has_intercept()) line.tail(outputs) = factors;
    FoldIn(triangle, line.data());
  }
}

void HessianRoot::MergeRanks() {
  Comm& comm = context_.coordinator.comm();
  const auto bytes = [](RowMatrix& matrix) {
    return std::as_writable_bytes(std::span(matrix.data(), matrix.size()));
  };
  RowMatrix other(size_, size_);
  for (int distance = 1; distance < comm.size(); distance *= 2) {
    if (comm.rank() % (2 * distance) != 0) {
      comm.Send(bytes(root_), comm.rank() - distance);
      break;
    }
    if (comm.rank() + distance >= comm.size()) continue;
    comm.Receive(bytes(other), comm.rank() + distance);
    FoldInTriangle(root_, other);
  }
  Servers& servers = context_.coordinator.servers();
  if (servers.includes_this_rank()) servers.FromFirst(bytes(root_));
}

std::unique_ptr<DirectionFinder> MakeDenseSolver(const Context& context, Hessian& hessian) {
  return std::make_unique<DenseSolver>(context, hessian);
}

}  // namespace unisum
