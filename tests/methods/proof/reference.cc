#include "methods/proof/reference.h"

#include <algorithm>
#include <cmath>

#ifdef __SIZEOF_FLOAT128__
extern "C" unisum::Quad expq(unisum::Quad);  // NOLINT(readability-identifier-naming)
extern "C" unisum::Quad logq(unisum::Quad);  // NOLINT(readability-identifier-naming)
#endif

namespace unisum {
namespace {

using Quads = std::vector<Quad>;
constexpr Quad kOutside = HUGE_VAL;

#ifdef __SIZEOF_FLOAT128__
Quad Exp(Quad x) { return x < -11000 ? 0 : expq(x); }
Quad Log(Quad x) { return logq(x); }
#else
Quad Exp(Quad x) { return std::exp(x); }
Quad Log(Quad x) { return std::log(x); }
#endif
Quad Log1p(Quad x) { return x < 1e-12 ? x - x * x / 2 : Log(1 + x); }
Quad Abs(Quad x) { return x < 0 ? -x : x; }
Quad Sqrt(Quad x) {
  const Quad rough = std::sqrt(static_cast<long double>(x));
  return rough > 0 ? (rough + x / rough) / 2 : 0;
}

// A value and its first two derivatives. With a barrier, only the derivatives count.
struct Jet {
  Quad value = 0;
  Quad slope = 0;
  Quad bend = 0;
};

// |x|, or for mu > 0 the least of t - mu log(t^2 - x^2) over t.
Jet Size(Quad x, Quad mu) {
  if (mu == 0) return {Abs(x)};
  const Quad root = Sqrt(x * x + mu * mu);
  const Quad t = mu + root;
  return {root, x / t, mu / (t * root)};
}

// max(x, 0)^2 / 2, or its like with a barrier, which has curvature everywhere.
Jet HalfSquareAbove(Quad x, Quad mu) {
  if (mu == 0) return {x > 0 ? x * x / 2 : 0};
  // The least of t^2 / 2 - mu log(t - x) over t.
  const Quad root = Sqrt(x * x + 4 * mu);
  const Quad t = x > 0 ? (x + root) / 2 : 2 * mu / (root - x);
  return {t * t / 2, t, t / root};
}

Jet ScalarLoss(const Instance& instance, Quad y, Quad z, Quad mu) {
  const std::string& loss = instance.loss;
  const Quad r = z - y;
  if (loss == "squared") return {r * r / 2, r, 1};
  if (loss == "poisson") {
    const Quad mean = Exp(z);
    return {mean - y * z, mean - y, mean};
  }
  if (loss == "gamma") {
    const Quad ratio = y * Exp(-z);
    return {ratio + z, 1 - ratio, ratio};
  }
  if (loss == "tweedie") {
    const Quad p = instance.parameter;
    const Quad first = Exp((2 - p) * z);
    const Quad second = y > 0 ? y * Exp((1 - p) * z) : 0;
    return {first / (2 - p) - second / (1 - p), first - second, (2 - p) * first - (1 - p) * second};
  }
  if (loss == "binomial" || loss == "negative-binomial") {
    const Quad theta = loss == "binomial" ? 1 : instance.parameter;
    const Quad trials = loss == "binomial" ? 1 : y + theta;
    const Quad odds = z - Log(theta);
    const Quad tail = Exp(-Abs(odds));
    return {trials * Log1p(tail) + (odds > 0 ? (trials - y) * z : trials * Log(theta) - y * z),
            odds > 0 ? trials - y - trials * tail / (1 + tail) : trials * tail / (1 + tail) - y,
            trials * tail / (1 + tail) / (1 + tail)};
  }
  if (loss == "logistic") {
    const Quad tail = Exp(-Abs(z));
    const bool right = y * z > 0;
    return {Log1p(tail) + (right ? 0 : Abs(z)), -y * (right ? tail : 1) / (1 + tail),
            tail / (1 + tail) / (1 + tail)};
  }
  if (loss == "squared-hinge") {
    const Jet half = HalfSquareAbove(1 - y * z, mu);
    return {2 * half.value, -2 * y * half.slope, 2 * half.bend};
  }
  if (loss == "huber") {
    const Quad delta = instance.parameter;
    if (mu == 0) return {Abs(r) <= delta ? r * r / 2 : delta * (Abs(r) - delta / 2)};
    // The slope is (|r + delta| - |r - delta|) / 2, with each size as a hyperbola.
    const Quad width = mu / delta;
    const Quad above = Sqrt((r + delta) * (r + delta) + width * width);
    const Quad below = Sqrt((r - delta) * (r - delta) + width * width);
    const Quad sum = above + below;
    const Quad rise = (r + delta) / above + (r - delta) / below;
    return {0, 2 * r * delta / sum, std::max<Quad>(2 * delta * (sum - r * rise) / (sum * sum), 0)};
  }
  // a |r| + b r
  const Quad a = loss == "absolute" ? 1 : 0.5;
  const Quad b = loss == "absolute" ? 0 : loss == "hinge" ? -y / 2 : Quad{0.5} - instance.parameter;
  const Jet size = Size(r, mu);
  return {a * size.value + b * r, a * size.slope + b, a * size.bend};
}

// The variables are the point, and for an l1 ball a bound on the size of each weight.
class Barrier {
 public:
  explicit Barrier(const Instance& instance, bool centred)
      : instance_(instance),
        table_(instance.table),
        outputs_(instance.outputs()),
        weights_(table_.columns * outputs_),
        point_size_(weights_ + outputs_),
        size_(point_size_ + (instance.set == "l1-ball" ? weights_ : 0)),
        shares_(table_.rows(), 1),
        centres_(table_.columns) {
    std::ranges::copy(instance.weights, shares_.begin());
    for (std::size_t row = 0; row < instance.exposures.size(); ++row) {
      if (instance.exposures[row] == 0) shares_[row] = 0;
    }
    Quad total = 0;
    for (const Quad share : shares_) total += share;
    for (Quad& share : shares_) share /= total;
    for (std::int64_t j = 0; j < table_.columns && centred; ++j) {
      std::vector<double> values;
      for (std::int64_t row = 0; row < table_.rows(); ++row) values.push_back(table_.at(row, j));
      std::ranges::sort(values);
      centres_[j] = values[values.size() / 2];
    }
  }

  Quads Start() const {
    Quads x(size_);
    const auto count = static_cast<double>(weights_);
    for (std::int64_t j = 0; j < weights_; ++j) {
      if (instance_.set == "simplex") x[j] = Quad{1} / count;
      if (instance_.set == "l1-ball") x[point_size_ + j] = instance_.high / (2 * count);
      const auto [low, high] = BoundsOf(j);
      if (instance_.set == "simplex" || (low < 0 && high > 0)) continue;
      Quad largest = 1e-30;
      for (std::int64_t row = 0; row < table_.rows(); ++row)
        largest = std::max(largest, Abs(Value(row, j / outputs_)));
      const Quad inset = std::min<Quad>(1 / largest, (Quad{high} - low) / 2);
      x[j] = low >= 0 ? low + inset : high - inset;
    }
    return x;
  }

  // With mu = 0, F itself. Otherwise the gradient and, if it is wanted, the Hessian; the value then
  // only tells whether x is inside.
  Quad Evaluate(const Quads& x, Quad mu, Quads* gradient = nullptr, Quads* hessian = nullptr) {
    gradient_ = gradient;
    hessian_ = hessian;
    if (gradient != nullptr) gradient->assign(size_, 0);
    if (hessian != nullptr) hessian->assign(size_ * size_, 0);
    if (mu > 0 && !AddBarriers(x, mu)) return kOutside;
    Quad sum = AddGroups(x, mu);
    for (std::int64_t j = 0; j < weights_; ++j) {
      const Quad l1 = FactorOf(j) * instance_.l1;
      const Quad l2 = FactorOf(j) * instance_.l2;
      const Jet size = l1 > 0 ? Size(x[j], mu / l1) : Jet{};
      sum += l2 * x[j] * x[j] / 2 + l1 * size.value;
      AddAlong({{j, 1}}, l2 * x[j] + l1 * size.slope, l2 + l1 * size.bend);
    }
    for (std::int64_t row = 0; row < table_.rows(); ++row) {
      if (shares_[row] > 0) sum += shares_[row] * AddRow(row, x, mu);
    }
    return sum;
  }

  // Solves Newton's equations, and keeps the weights' sum on a simplex.
  Quads Direction(Quads hessian, const Quads& gradient) const {
    Quads scales(size_);
    for (std::int64_t i = 0; i < size_; ++i)
      scales[i] = hessian[i * size_ + i] > 0 ? 1 / Sqrt(hessian[i * size_ + i]) : 0;
    const auto at = [&](std::int64_t i, std::int64_t j) -> Quad& { return hessian[i * size_ + j]; };
    for (std::int64_t i = 0; i < size_; ++i) {
      for (std::int64_t j = 0; j <= i; ++j) {
        Quad entry = at(i, j) * scales[i] * scales[j];
        for (std::int64_t k = 0; k < j; ++k) entry -= at(i, k) * at(j, k);
        at(i, j) = j < i ? entry / at(j, j) : entry > 1e-31 ? Sqrt(entry) : 1e30;
      }
    }
    const auto solve = [&](Quads side) {
      for (std::int64_t i = 0; i < size_; ++i) {
        side[i] *= -scales[i];
        for (std::int64_t k = 0; k < i; ++k) side[i] -= at(i, k) * side[k];
        side[i] /= at(i, i);
      }
      for (std::int64_t i = size_ - 1; i >= 0; --i) {
        for (std::int64_t k = i + 1; k < size_; ++k) side[i] -= at(k, i) * side[k];
        side[i] /= at(i, i);
      }
      for (std::int64_t i = 0; i < size_; ++i) side[i] *= scales[i];
      return side;
    };
    Quads direction = solve(gradient);
    if (instance_.set != "simplex") return direction;
    Quads ones(size_);
    std::fill_n(ones.begin(), weights_, 1);
    const Quads response = solve(ones);
    const Quad multiplier = Dot(ones, direction) / Dot(ones, response);
    for (std::int64_t i = 0; i < size_; ++i) direction[i] -= multiplier * response[i];
    return direction;
  }

  static Quad Dot(const Quads& left, const Quads& right) {
    Quad sum = 0;
    for (std::size_t i = 0; i < left.size(); ++i) sum += left[i] * right[i];
    return sum;
  }

 private:
  using Terms = std::vector<std::pair<std::int64_t, Quad>>;  // A sparse vector, in order.

  Interval BoundsOf(std::int64_t j) const {
    const std::string& set = instance_.set;
    Interval bounds = instance_.bounds.empty() ? Interval() : instance_.bounds[j / outputs_];
    if (set == "box" || set == "nonnegative" || set == "simplex")
      bounds.low = std::max(bounds.low, instance_.low);
    if (set == "box") bounds.high = std::min(bounds.high, instance_.high);
    return bounds;
  }
  Quad FactorOf(std::int64_t j) const {
    return instance_.factors.empty() ? 1 : instance_.factors[j / outputs_];
  }
  Quad Value(std::int64_t row, std::int64_t j) const { return table_.at(row, j) - centres_[j]; }

  void AddAlong(const Terms& terms, Quad slope, Quad bend) {
    for (std::size_t a = 0; a < terms.size() && gradient_ != nullptr; ++a) {
      const auto [i, factor] = terms[a];
      if (slope != 0) (*gradient_)[i] += slope * factor;
      if (hessian_ == nullptr || bend == 0) continue;
      const Quad bent = bend * factor;
      for (std::size_t b = 0; b <= a; ++b)
        (*hessian_)[i * size_ + terms[b].first] += bent * terms[b].second;
    }
  }

  // -mu log(slack), where the slack's gradient is `terms`.
  bool AddLog(const Terms& terms, Quad slack, Quad mu) {
    if (slack > 0) AddAlong(terms, -mu / slack, mu / (slack * slack));
    return slack > 0;
  }

  bool AddBarriers(const Quads& x, Quad mu) {
    const std::string& set = instance_.set;
    const Quad high = instance_.high;
    bool inside = true;
    Terms coupled;
    Quad slack = set == "l2-ball" ? high * high : high;
    for (std::int64_t j = 0; j < weights_; ++j) {
      const Interval bounds = BoundsOf(j);
      if (bounds.low > -kInfinity) inside &= AddLog({{j, 1}}, x[j] - bounds.low, mu);
      if (bounds.high < kInfinity) inside &= AddLog({{j, -1}}, bounds.high - x[j], mu);
      if (set == "l2-ball") {
        coupled.emplace_back(j, -2 * x[j]);
        slack -= x[j] * x[j];
      } else if (set == "l1-ball") {
        const std::int64_t bound = point_size_ + j;
        for (const Quad sign : {1, -1})
          inside &= AddLog({{j, sign}, {bound, 1}}, x[bound] + sign * x[j], mu);
        coupled.emplace_back(bound, -1);
        slack -= x[bound];
      }
    }
    if (!coupled.empty()) inside &= AddLog(coupled, slack, mu);
    for (std::int64_t j = 0; j < weights_ && set == "l2-ball" && inside; ++j)
      AddAlong({{j, 1}}, 0, 2 * mu / slack);
    return inside;
  }

  // Each norm is smoothed as Size does it.
  Quad AddGroups(const Quads& x, Quad mu) {
    Quad sum = 0;
    for (int group = 0; group < std::ssize(instance_.groups); ++group) {
      const Quad strength = instance_.group_l1 * Sqrt(std::ranges::count(instance_.groups, group));
      if (strength == 0) continue;
      Terms pulls;
      Quad squares = 0;
      for (std::int64_t j = 0; j < weights_; ++j) {
        if (instance_.groups[j / outputs_] != group) continue;
        pulls.emplace_back(j, FactorOf(j) * FactorOf(j) * x[j]);
        squares += pulls.back().second * x[j];
      }
      sum += strength * Sqrt(squares);
      if (mu == 0) continue;
      const Quad width = mu / strength;
      const Quad root = Sqrt(squares + width * width);
      const Quad t = width + root;
      AddAlong(pulls, strength / t, -strength / (t * t * root));
      for (const auto& [j, pull] : pulls) AddAlong({{j, FactorOf(j)}}, 0, strength / t);
    }
    return sum;
  }

  // Adds the derivatives along the row times a factor for each output.
  void AddAlongRow(std::int64_t row, const Quads& factors, Quad slope, Quad bend) {
    if (gradient_ == nullptr) return;
    terms_.clear();
    for (std::int64_t j = 0; j < table_.columns + (instance_.intercept ? 1 : 0); ++j) {
      const Quad value = j < table_.columns ? Value(row, j) : 1;
      for (int k = 0; k < outputs_; ++k) {
        if (factors[k] != 0)
          terms_.emplace_back(j * outputs_ + k, factors[k] == 1 ? value : factors[k] * value);
      }
    }
    AddAlong(terms_, shares_[row] * slope, shares_[row] * bend);
  }

  Quad AddRow(std::int64_t row, const Quads& x, Quad mu) {
    scores_.assign(x.begin() + weights_, x.begin() + point_size_);
    for (std::int64_t j = 0; j < weights_; ++j)
      scores_[j % outputs_] += Value(row, j / outputs_) * x[j];
    if (!instance_.offsets.empty()) scores_[0] += instance_.offsets[row];
    if (!instance_.exposures.empty()) scores_[0] += Log(instance_.exposures[row]);
    const double label = table_.labels[row];
    if (instance_.loss == "softmax") return AddSoftmaxRow(row, static_cast<int>(label));
    Quad sum = 0;
    for (int k = 0; k < outputs_; ++k) {
      const double y = instance_.classes == 0 ? label : label == (outputs_ == 1 ? 1 : k) ? 1 : -1;
      const Jet jet = ScalarLoss(instance_, y, scores_[k], mu);
      factors_.assign(outputs_, 0);
      factors_[k] = 1;
      AddAlongRow(row, factors_, jet.slope, jet.bend);
      sum += jet.value;
    }
    return sum;
  }

  // The Hessian is the sum over pairs of p_k p_l (e_k - e_l) (e_k - e_l)'.
  Quad AddSoftmaxRow(std::int64_t row, int truth) {
    const auto top = std::ranges::max_element(scores_);
    Quads p(outputs_);
    Quad rest = 0;
    for (int k = 0; k < outputs_; ++k) {
      p[k] = k == top - scores_.begin() ? 1 : Exp(scores_[k] - *top);
      rest += k == top - scores_.begin() ? 0 : p[k];
    }
    for (Quad& share : p) share /= 1 + rest;
    for (int k = 0; k < outputs_; ++k) {
      for (int l = 0; l < k; ++l) {
        factors_.assign(outputs_, 0);
        factors_[k] = 1;
        factors_[l] = -1;
        AddAlongRow(row, factors_, l == truth ? p[k] : k == truth ? -p[l] : 0, p[k] * p[l]);
      }
    }
    return *top - scores_[truth] + Log1p(rest);
  }

  const Instance& instance_;
  const Table& table_;
  int outputs_;
  std::int64_t weights_;
  std::int64_t point_size_;
  std::int64_t size_;
  Quads shares_;
  Quads centres_;
  Quads* gradient_ = nullptr;
  Quads* hessian_ = nullptr;
  Terms terms_;
  Quads scores_;
  Quads factors_;
};

// Moves x to near the least value on a line, by the slope alone. Returns false if it cannot.
bool SearchLine(Barrier& barrier, Quad mu, Quads& x, const Quads& direction, Quad first_slope) {
  Quads trial = x;
  Quads gradient;
  Quad low = 0;
  Quad high = kOutside;
  Quad t = 1;
  for (int round = 0, misses = 0; round < 60; ++round) {
    for (std::size_t i = 0; i < x.size(); ++i) trial[i] = x[i] + t * direction[i];
    const bool inside = barrier.Evaluate(trial, mu, &gradient) < kOutside;
    const Quad slope = inside ? Barrier::Dot(gradient, direction) : kOutside;
    const bool level = slope >= 0.3 * first_slope && slope <= (t == 1 ? -0.1 * first_slope : 0);
    (slope < 0 || level ? low : high) = t;
    if (level || low > 1e6) break;
    t = high == kOutside ? 4 * t : low == 0 ? t / std::ldexp(2, misses++) : Sqrt(low * high);
  }
  for (std::size_t i = 0; i < x.size(); ++i) x[i] += low * direction[i];
  return low > 0;
}

}  // namespace

Quad ExactObjective(const Instance& instance, std::span<const double> point) {
  return Barrier(instance, /*centred=*/false).Evaluate({point.begin(), point.end()}, 0);
}

Quad ReferenceOptimum(const Instance& instance) {
  constexpr Quad kAccuracy = 1e-11;
  Barrier barrier(instance, instance.intercept);
  Quads x = barrier.Start();
  Quad best = barrier.Evaluate(x, 0);
  const std::string& loss = instance.loss;
  const bool needs_path = !instance.set.empty() || instance.l1 > 0 || instance.group_l1 > 0 ||
                          !instance.bounds.empty() || loss.ends_with("hinge") ||
                          loss == "absolute" || loss == "huber" || loss == "quantile";
  const Quad first = std::min<Quad>(Abs(best) + 1e-30, 1e40);
  const Quad least_mu = std::min<Quad>(first, 1) * 1e-32;
  Quads gradient;
  Quads hessian;
  for (Quad mu = needs_path ? first : least_mu;; mu /= 30) {
    const bool last = mu <= least_mu || mu < kAccuracy * Abs(best) / 100;
    for (int step = 0; step < (last ? 150 : 30); ++step) {
      if (!(barrier.Evaluate(x, mu, &gradient, &hessian) < kOutside)) return best;
      const Quads direction = barrier.Direction(hessian, gradient);
      const Quad slope = Barrier::Dot(gradient, direction);
      // A huge value hides the other rows until its own slope has all but vanished.
      const Quad enough = needs_path ? mu / 1000 : std::max(Abs(best) * Quad{1e-26}, Quad{1e-40});
      if (!(-slope > enough) || !SearchLine(barrier, mu, x, direction, slope)) break;
      if (!needs_path) best = std::min(best, barrier.Evaluate(x, 0));
    }
    best = std::min(best, barrier.Evaluate(x, 0));
    if (last) return best;
  }
}

}  // namespace unisum
