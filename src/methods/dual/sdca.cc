#include "methods/dual/local_ascent.h"

namespace unisum {
namespace {

// Shalev-Shwartz and Zhang, "Stochastic dual coordinate ascent methods for regularized loss
// minimization". The rows of a batch move at once, each with the step that is safe for that many.
class Sdca final : public Method {
 public:
  explicit Sdca(const Context& context)
      : problem_(context.linear()),
        oracle_(context.oracle),
        space_(context.space),
        rows_(context),
        batch_size_(context.options.method.batch_size ? oracle_.batch_size() : 1),
        ascend_(oracle_.Define(std::bind_front(&Sdca::Ascend, this))),
        changes_(problem_.table_size()) {}

  void Start(const Vector& point) override {
    point_ = dual_sum_ = rows_.Start(point).value_or(space_.Zero());
    sum_.setZero(point.size());
  }

  void Step() override {
    const Eigen::Index free = space_.free();
    const Batch batch{oracle_.NextBatch().number, batch_size_};
    if (oracle_.IsSparse(batch_size_)) {
      StepSparsely(batch);
    } else {
      oracle_.Mean(ascend_, batch, Result(), sum_);
      sum_ *= static_cast<double>(batch_size_);
      space_.Weights(dual_sum_) += space_.Weights(sum_);
    }
    dual_sum_.tail(free) += rows_.intercept_square() * sum_.tail(free);
    sum_.tail(free).setZero();
    if (++steps_ % (oracle_.rows() / batch_size_) == 0)
      rows_.MoveAnchor(Span(dual_sum_).last(free));
  }

  const Vector& Result() override {
    point_ = dual_sum_;
    rows_.ToPrimal(point_);
    return point_;
  }

  Certifier::DualId dual() const override { return rows_.dual(); }

  void Serialize(State& state) override {
    state("pulls", dual_sum_)("rows", rows_)("steps", steps_);
  }

 private:
  void StepSparsely(Batch batch) {
    const Eigen::Index free = space_.free();
    const Shape& shape = space_.shape();
    const auto refresh = [&](Keys keys) {
      ForEachWeightOf(shape, keys,
                      [&](std::int64_t j) { point_[j] = Shrink(dual_sum_[j], rows_.threshold()); });
      point_.tail(free) = dual_sum_.tail(free);
    };
    ForEachWeightOf(shape, oracle_.SparseSum(ascend_, batch, refresh, point_, sum_).keys,
                    [&](std::int64_t j) { dual_sum_[j] += std::exchange(sum_[j], 0.0); });
  }

  double Ascend(Rows rows, In point, Out sum, Keys touched) {
    const auto step = [&](Row row, double* values, Totals& /*tally*/) {
      double* const changes = problem_.Entry(changes_, row);
      const auto square = [&] { return problem_.SquaredNorm(row) + rows_.intercept_square(); };
      rows_.Step(row, values, static_cast<double>(batch_size_) * rows_.Square(row, square),
                 changes);
      std::copy_n(changes, problem_.outputs(), values);
    };
    return problem_.ForRows(rows, point, sum, step, touched)[0];
  }

  LinearProblem& problem_;
  Oracle& oracle_;
  const Space& space_;
  DualRows rows_;
  std::int64_t batch_size_;
  Oracle::SummandId ascend_;
  Buffer changes_;
  Vector dual_sum_;
  Vector point_;
  Vector sum_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeSdca(const Context& context) {
  if (context.options.cluster.exchange == "sync" || context.options.method.batch_size) {
    return std::make_unique<Sdca>(context);
  }
  return std::make_unique<LocalAscent>(context);
}

}  // namespace unisum
