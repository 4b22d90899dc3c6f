#include "problems/losses/loss.h"

#include <string_view>

#include "problems/losses/families.h"
#include "problems/losses/scalar_losses.h"
#include "problems/losses/softmax_loss.h"
#include "support/spec.h"

namespace unisum {
namespace {

template <class Scalar>
concept HasBlockForms = requires {
  &Scalar::AtEach;
};

// A scalar loss on each output: one for regression or two classes, else one against the rest.
template <class Scalar>
class OutputByOutput final : public Loss {
 public:
  OutputByOutput(Scalar scalar, int classes)
      : Loss(Scalar::kTraits, classes > 2 ? classes : 1), scalar_(scalar) {}

  double Evaluate(double target, const double* scores, double* slopes) const override {
    double sum = 0;
    for (int k = 0; k < outputs(); ++k) {
      const Tangent tangent = scalar_.At(Label(target, k), scores[k]);
      sum += tangent.value;
      slopes[k] = tangent.slope;
    }
    return sum;
  }

  void Curvature(double target, const double* scores, double* curvature) const override {
    for (int k = 0; k < outputs(); ++k) {
      curvature[k] = scalar_.Curvature(Label(target, k), scores[k]);
    }
  }

  double Conjugate(double target, const double* slopes) const override {
    double sum = 0;
    for (int k = 0; k < outputs(); ++k) sum += scalar_.Conjugate(Label(target, k), slopes[k]);
    return sum;
  }

  void EvaluateBlock(Targets targets, const double* scores, double* losses,
                     double* slopes) const override {
    if constexpr (HasBlockForms<Scalar>) {
      if (outputs() == 1) return scalar_.AtEach(targets, scores, losses, slopes);
    }
    ForEachRow(targets, [&](std::size_t i, std::size_t at) {
      losses[i] = Evaluate(targets[i], scores + at, slopes + at);
    });
  }

  void CurvatureBlock(Targets targets, const double* scores, double* curvatures) const override {
    if constexpr (HasBlockForms<Scalar>) {
      if (outputs() == 1) return scalar_.CurvatureOfEach(targets, scores, curvatures);
    }
    ForEachRow(targets, [&](std::size_t i, std::size_t at) {
      Curvature(targets[i], scores + at, curvatures + at);
    });
  }

  void ConjugateBlock(Targets targets, const double* slopes, double* conjugates) const override {
    if constexpr (HasBlockForms<Scalar>) {
      if (outputs() == 1) return scalar_.ConjugateOfEach(targets, slopes, conjugates);
    }
    ForEachRow(targets, [&](std::size_t i, std::size_t at) {
      conjugates[i] = Conjugate(targets[i], slopes + at);
    });
  }

  void DualStep(double target, const double* scores, double stiffness,
                double* slopes) const override {
    for (int k = 0; k < outputs(); ++k) {
      slopes[k] = scalar_.DualStep(Label(target, k), scores[k], stiffness, slopes[k]);
    }
  }

  Interval SlopeRange(double target, int output) const override {
    return scalar_.SlopeRange(Label(target, output));
  }

  double Floor(double target) const override {
    if constexpr (!Scalar::kTraits.vanishes) return scalar_.Floor(target);
    return 0;
  }

  double Secant(double target, int output, double score, double width) const override {
    if constexpr (Scalar::kTraits.has_zero_curvature)
      return scalar_.Secant(Label(target, output), score, width);
    return 0;
  }

 private:
  // Hides Loss's own, so that the compiler sees the one output of a regression.
  int outputs() const { return Scalar::kTraits.classifies ? Loss::outputs() : 1; }

  // Calls visit(a row's number in the block, the place of its first output).
  void ForEachRow(Targets targets, const auto& visit) const {
    for (std::size_t i = 0; i < targets.size(); ++i) visit(i, i * outputs());
  }

  double Label(double target, int output) const {
    if (!Scalar::kTraits.classifies) return target;
    return target == (outputs() == 1 ? 1 : output) ? 1 : -1;
  }

  Scalar scalar_;
};

template <class Scalar>
std::unique_ptr<Loss> MakePlain(const Spec& /*spec*/, int classes) {
  return std::make_unique<OutputByOutput<Scalar>>(Scalar{}, classes);
}

std::unique_ptr<Loss> MakeSoftmax(const Spec& /*spec*/, int classes) {
  return std::make_unique<SoftmaxLoss>(classes);
}

std::unique_ptr<Loss> MakeAbsolute(const Spec& /*spec*/, int classes) {
  return std::make_unique<OutputByOutput<Pinball>>(Pinball{-1, 1}, classes);
}

std::unique_ptr<Loss> MakeHuber(const Spec& spec, int classes) {
  const double delta = spec.numbers().empty() ? 1 : spec.numbers()[0];
  if (!(delta > 0 && std::isfinite(delta))) spec.Refuse("DELTA must be positive and finite");
  return std::make_unique<OutputByOutput<Huber>>(Huber{delta}, classes);
}

std::unique_ptr<Loss> MakeQuantile(const Spec& spec, int classes) {
  const double level = spec.numbers()[0];
  if (!(level > 0 && level < 1)) spec.Refuse("Q must lie between 0 and 1, as in quantile:0.9");
  return std::make_unique<OutputByOutput<Pinball>>(Pinball{-level, 1 - level}, classes);
}

std::unique_ptr<Loss> MakeTweedie(const Spec& spec, int classes) {
  const double power = spec.numbers()[0];
  if (!(power > 1 && power < 2))
    spec.Refuse("P must lie between 1 and 2, as in tweedie:1.5; the ends are poisson and gamma");
  return std::make_unique<OutputByOutput<Tweedie>>(Tweedie(power), classes);
}

std::unique_ptr<Loss> MakeNegativeBinomial(const Spec& spec, int classes) {
  // The loss holds THETA log THETA, whose rounding would drown what the weights change.
  constexpr double kLargestTheta = 1e6;
  const double theta = spec.numbers()[0];
  if (!(theta > 0 && theta <= kLargestTheta))
    spec.Refuse("THETA must be above 0 and at most 1e6; beyond that the family is poisson");
  return std::make_unique<OutputByOutput<NegativeBinomial>>(NegativeBinomial(theta), classes);
}

template <class Scalar>
constexpr LossEntry Entry(std::string_view usage,
                          decltype(LossEntry::make) make = MakePlain<Scalar>) {
  return {usage, Scalar::kTraits, make};
}

constexpr LossEntry kLosses[] = {
    Entry<Logistic>("logistic"),
    Entry<SoftmaxLoss>("softmax", MakeSoftmax),
    Entry<Squared>("squared"),
    Entry<Hinge>("hinge"),
    Entry<SquaredHinge>("squared-hinge"),
    Entry<Pinball>("absolute", MakeAbsolute),
    Entry<Huber>("huber[:DELTA]", MakeHuber),
    Entry<Pinball>("quantile:Q", MakeQuantile),
    Entry<Poisson>("poisson"),
    Entry<Gamma>("gamma"),
    Entry<Tweedie>("tweedie:P", MakeTweedie),
    Entry<NegativeBinomial>("negative-binomial:THETA", MakeNegativeBinomial),
    Entry<Binomial>("binomial"),
};

}  // namespace

double Loss::Predict(const double* scores) const {
  if (traits_.link == Link::kLogit) return Sigmoid(*scores);
  if (!traits_.classifies) return traits_.link == Link::kLog ? std::exp(*scores) : *scores;
  if (outputs_ == 1) return *scores > 0 ? 1 : 0;
  return static_cast<double>(std::max_element(scores, scores + outputs_) - scores);
}

double Loss::ScoreOfMean(double label) const {
  if (traits_.link == Link::kLogit) return std::log(label / (1 - label));
  return traits_.classifies ? 0 : traits_.link == Link::kLog ? std::log(label) : label;
}

std::span<const LossEntry> LossTable() { return kLosses; }

std::unique_ptr<Loss> MakeLoss(const std::string& name, int classes) {
  const Spec spec("--loss", name);
  return spec.FindIn(kLosses).make(spec, classes);
}

LossTraits TraitsOfLoss(const std::string& name) { return MakeLoss(name, 2)->traits(); }

}  // namespace unisum
