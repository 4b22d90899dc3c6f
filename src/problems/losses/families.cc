#include "problems/losses/families.h"

#include "kernels/elementary.h"

namespace unisum {
namespace {

constexpr int kMostNewtonSteps = 50;

// exp(rate z) for a block. Where that would overflow it is infinite.
RowNumbers Exponentials(double rate, const double* z, std::size_t count) {
  constexpr double kLargestArgument = 700;
  RowNumbers result;
  for (std::size_t i = 0; i < count; ++i) result[i] = std::min(rate * z[i], kLargestArgument);
  Exp(result.data(), count, result.data());
  for (std::size_t i = 0; i < count; ++i)
    result[i] = rate * z[i] > kLargestArgument ? kInfinity : result[i];
  return result;
}

// Else the scalar formula has to continue it.
bool IsPlain(double exponential) { return exponential <= Exponential::kLargest; }

}  // namespace

// Newton's method from above.
double Exponential::Root(double q, double c) {
  double t = q > 0 ? std::min(c, std::log(std::max(c + std::log(q), 1.0) / q)) : c;
  for (int round = 0; round < kMostNewtonSteps; ++round) {
    const double pull = q * std::exp(t);
    const double step = (t + pull - c) / (1 + pull);
    t -= step;
    if (std::abs(step) < 1e-8) break;
  }
  return t;
}

void Poisson::AtEach(Targets y, const double* z, double* values, double* slopes) {
  const RowNumbers means = Exponentials(1, z, y.size());
  for (std::size_t i = 0; i < y.size(); ++i) {
    const Tangent tangent =
        IsPlain(means[i]) ? Tangent{means[i] - y[i] * z[i], means[i] - y[i]} : At(y[i], z[i]);
    values[i] = tangent.value;
    slopes[i] = tangent.slope;
  }
}

void Poisson::CurvatureOfEach(Targets y, const double* z, double* curvatures) {
  for (std::size_t i = 0; i < y.size(); ++i)
    curvatures[i] = std::min(z[i], Exponential::kLargestExponent);
  Exp(curvatures, y.size(), curvatures);
}

void Poisson::ConjugateOfEach(Targets y, const double* s, double* conjugates) {
  for (std::size_t i = 0; i < y.size(); ++i) conjugates[i] = s[i] + y[i];
  XLogX(conjugates, y.size(), conjugates);
  for (std::size_t i = 0; i < y.size(); ++i) conjugates[i] -= s[i] + y[i];
}

void Gamma::AtEach(Targets y, const double* z, double* values, double* slopes) {
  const RowNumbers inverse_means = Exponentials(-1, z, y.size());
  for (std::size_t i = 0; i < y.size(); ++i) {
    const double ratio = y[i] * inverse_means[i];
    const Tangent tangent = IsPlain(ratio) ? Tangent{ratio + z[i], 1 - ratio} : At(y[i], z[i]);
    values[i] = tangent.value;
    slopes[i] = tangent.slope;
  }
}

void Gamma::CurvatureOfEach(Targets y, const double* z, double* curvatures) {
  const RowNumbers inverse_means = Exponentials(-1, z, y.size());
  for (std::size_t i = 0; i < y.size(); ++i) {
    const double ratio = y[i] * inverse_means[i];
    curvatures[i] = IsPlain(ratio) ? ratio : Curvature(y[i], z[i]);
  }
}

void Gamma::ConjugateOfEach(Targets y, const double* s, double* conjugates) {
  RowNumbers logs{};
  for (std::size_t i = 0; i < y.size(); ++i) logs[i] = (1 - s[i]) / y[i];
  XLogX(logs.data(), y.size(), logs.data());
  for (std::size_t i = 0; i < y.size(); ++i) conjugates[i] = y[i] * logs[i] - (1 - s[i]);
}

void Tweedie::AtEach(Targets y, const double* z, double* values, double* slopes) const {
  const RowNumbers rising = Exponentials(a_, z, y.size());
  const RowNumbers decays = Exponentials(-b_, z, y.size());
  for (std::size_t i = 0; i < y.size(); ++i) {
    const double falling = y[i] * decays[i];
    const Tangent tangent = IsPlain(rising[i] + falling)
                                ? Tangent{rising[i] / a_ + falling / b_, rising[i] - falling}
                                : At(y[i], z[i]);
    values[i] = tangent.value;
    slopes[i] = tangent.slope;
  }
}

void Tweedie::CurvatureOfEach(Targets y, const double* z, double* curvatures) const {
  const RowNumbers rising = Exponentials(a_, z, y.size());
  const RowNumbers decays = Exponentials(-b_, z, y.size());
  for (std::size_t i = 0; i < y.size(); ++i) {
    const double falling = y[i] * decays[i];
    curvatures[i] =
        IsPlain(rising[i] + falling) ? a_ * rising[i] + b_ * falling : Curvature(y[i], z[i]);
  }
}

// For y = 0 it is (s log s - s) / a. Otherwise the score of the slope s is log y + t, where
//
//     exp(a t) - exp(-b t) = r = s / y^a.
//
// That has no closed form. Newton's method starts from the greater of two lower bounds on |t|, and
// from there takes no step longer than 2.
void Tweedie::ConjugateOfEach(Targets y, const double* s, double* conjugates) const {
  constexpr double kLastStep = 1e-8;  // The conjugate's error is its square.
  std::array<std::size_t, kMostBlockRows> rows{};
  RowNumbers labels{};
  RowNumbers slopes{};
  std::size_t count = 0;
  RowNumbers logs{};
  XLogX(s, y.size(), logs.data());
  for (std::size_t i = 0; i < y.size(); ++i) {
    rows[count] = i;
    labels[count] = y[i];
    slopes[count] = s[i];
    count += y[i] > 0 ? 1 : 0;
    conjugates[i] = (logs[i] - s[i]) / a_;
  }
  if (count == 0) return;

  Log(labels.data(), count, logs.data());
  const RowNumbers scales = Exponentials(a_, logs.data(), count);
  RowNumbers r{};
  RowNumbers sizes{};
  RowNumbers t{};
  for (std::size_t i = 0; i < count; ++i) {
    r[i] = slopes[i] / scales[i];
    t[i] = std::abs(r[i]);
    sizes[i] = std::max(t[i], 1.0);
  }
  Log1p(t.data(), count, t.data());
  Log(sizes.data(), count, sizes.data());
  for (std::size_t i = 0; i < count; ++i)
    t[i] = std::copysign(std::max(t[i], sizes[i] / (r[i] > 0 ? a_ : b_)), r[i]);

  for (int round = 0; round < kMostNewtonSteps; ++round) {
    const RowNumbers rising = Exponentials(a_, t.data(), count);
    const RowNumbers falling = Exponentials(-b_, t.data(), count);
    bool settled = true;
    for (std::size_t i = 0; i < count; ++i) {
      const double step = (rising[i] - falling[i] - r[i]) / (a_ * rising[i] + b_ * falling[i]);
      conjugates[rows[i]] =
          slopes[i] * (logs[i] + t[i]) - scales[i] * (rising[i] / a_ + falling[i] / b_);
      settled &= !(std::abs(step) > kLastStep);
      t[i] -= step;
    }
    if (settled) return;
  }
}

// The slope at the score u that solves u + q slope(u) = c. The root lies between log y and that of
// the same equation with the steeper exponential alone, and bisection keeps Newton's method there.
double Tweedie::DualStep(double y, double z, double q, double s) const {
  const double c = z + q * s;
  if (y == 0 || q == 0) return At(y, Exponential::Root(a_ * q, a_ * c) / a_).slope;
  const double least = std::log(y);
  const double pull = q * std::pow(y, a_);  // The most that the other exponential adds.
  double u = c > least ? Exponential::Root(a_ * q, a_ * (c + pull)) / a_
                       : -Exponential::Root(b_ * q * y, b_ * (pull - c)) / b_;
  Interval bracket{std::min(u, least), std::max(u, least)};
  for (int round = 0; round < kMostNewtonSteps; ++round) {
    const double excess = u + q * At(y, u).slope - c;
    (excess > 0 ? bracket.high : bracket.low) = u;
    const double step = excess / (1 + q * Curvature(y, u));
    u -= step;
    if (std::abs(step) < 1e-8) break;
    if (bracket.Nearest(u) != u) u = (bracket.low + bracket.high) / 2;
  }
  return At(y, u).slope;
}

template <class Family>
void Trials<Family>::AtEach(Targets y, const double* z, double* values, double* slopes) const {
  RowNumbers tails{};
  for (std::size_t i = 0; i < y.size(); ++i) tails[i] = -std::abs(z[i] - shift_);
  Exp(tails.data(), y.size(), tails.data());
  Log1p(tails.data(), y.size(), values);
  for (std::size_t i = 0; i < y.size(); ++i) {
    const Tangent tangent = From(y[i], z[i] - shift_, tails[i], values[i]);
    values[i] = tangent.value;
    slopes[i] = tangent.slope;
  }
}

template <class Family>
void Trials<Family>::CurvatureOfEach(Targets y, const double* z, double* curvatures) const {
  for (std::size_t i = 0; i < y.size(); ++i) curvatures[i] = z[i] - shift_;
  LogisticCurvatures(curvatures, y.size(), curvatures);
  for (std::size_t i = 0; i < y.size(); ++i) curvatures[i] *= y[i] + Failures(y[i]);
}

template <class Family>
void Trials<Family>::ConjugateOfEach(Targets y, const double* s, double* conjugates) const {
  RowNumbers shares{};
  RowNumbers own_logs{};
  RowNumbers other_logs{};
  for (std::size_t i = 0; i < y.size(); ++i) other_logs[i] = -(shares[i] = LesserShare(y[i], s[i]));
  XLogX(shares.data(), y.size(), own_logs.data());
  Log1p(other_logs.data(), y.size(), other_logs.data());
  for (std::size_t i = 0; i < y.size(); ++i)
    conjugates[i] = Conjugate(y[i], s[i], own_logs[i] + (1 - shares[i]) * other_logs[i]);
}

template class Trials<Binomial>;
template class Trials<NegativeBinomial>;

}  // namespace unisum
