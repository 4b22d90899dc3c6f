#include "problems/penalties/constraint.h"

#include <algorithm>
#include <numbers>
#include <string_view>
#include <utility>

#include "support/find_root.h"
#include "support/spec.h"
#include "support/vector.h"

namespace unisum {
namespace {

// Raises one multiplier from 0 until size(u), which falls with it, is at most `limit`. Scaling then
// removes the last rounding error.
void FindMultiplier(Constraint::Solve solve, double WeightPenalty::*multiplier, double guess, Out u,
                    FunctionRef<double()> size, double limit) {
  const auto slack = [&](double value) {
    WeightPenalty penalty;
    penalty.*multiplier = value;
    solve(penalty);
    return 1 - size() / limit;
  };
  const double unrestrained = slack(0);
  if (unrestrained >= 0) return;
  slack(FindRoot(slack, unrestrained, guess, 1e-14));
  AsVector(u) *= limit / size();
}

class Box final : public Constraint {
 public:
  Box(double low, double high) : low_(low), high_(high) {}

  void Minimise(const Space& /*space*/, Out m, Curvatures q, double l1) const override {
    for (std::size_t j = 0; j < m.size(); ++j) {
      const double pull = Shrink(m[j], l1);
      m[j] = std::clamp(pull == 0 ? 0 : pull / q[j], low_, high_);
    }
  }

  void Impose(const Space& /*space*/, Solve solve, Out /*m*/, Out /*u*/) const override {
    solve({.bounds = {low_, high_}});
  }

  bool holds_zero() const override { return low_ <= 0 && 0 <= high_; }
  std::optional<Interval> bounds() const override { return Interval{low_, high_}; }

  double Diameter(std::size_t size) const override {
    return (high_ - low_) * std::sqrt(static_cast<double>(size));
  }

  double EndlessSlope(In m) const override {
    if (m.empty()) return 0;
    return std::max({0.0, std::isinf(high_) ? AsVector(m).maxCoeff() : 0,
                     std::isinf(low_) ? -AsVector(m).minCoeff() : 0});
  }

 private:
  double low_;
  double high_;
};

// u_j = shrink(m_j) / (q_j + nu), with the least multiplier nu >= 0 that gives |u| <= R.
class L2Ball final : public Constraint {
 public:
  explicit L2Ball(double radius) : radius_(radius) {}

  void Minimise(const Space& space, Out m, Curvatures q, double l1) const override {
    double squares = 0;
    for (double& pull : m) {
      pull = Shrink(pull, l1);
      squares += pull * pull;
    }
    squares = space.Total(squares);
    if (squares == 0) return;
    if (!q.own) {
      q.common = std::max(q.common, std::sqrt(squares) / radius_);
    } else {
      RaiseUntilInside(space, m, q);
    }
    for (std::size_t j = 0; j < m.size(); ++j) m[j] /= q[j];
  }

  void Impose(const Space& space, Solve solve, Out m, Out u) const override {
    const auto norm = [&] { return space.Norm(AsVector(u)); };
    FindMultiplier(solve, &WeightPenalty::curvature, space.Norm(AsVector(m)) / radius_, u, norm,
                   radius_);
  }

  std::optional<Coupling> coupling() const override {
    return Coupling{&WeightPenalty::curvature, radius_ * radius_ / 2, {-2 * radius_, 2 * radius_}};
  }

  std::optional<double> radius() const override { return radius_; }
  double Diameter(std::size_t /*size*/) const override { return 2 * radius_; }

 private:
  // Newton's method on 1 / |u(nu)| = 1 / R. That function is concave, so nu rises to the root.
  void RaiseUntilInside(const Space& space, In m, Curvatures& q) const {
    for (int round = 0; round < 200; ++round) {
      double squares = 0;
      double decline = 0;
      for (std::size_t j = 0; j < m.size(); ++j) {
        const double u = m[j] / q[j];
        squares += u * u;
        decline += u * u / q[j];
      }
      squares = space.Total(squares);
      const double excess = std::sqrt(squares) / radius_ - 1;
      if (!(excess > 1e-15)) return;
      q.common += excess * squares / space.Total(decline);
    }
  }

  double radius_;
};

// Replaces m_j by u_j = max(0, size(m_j) - nu) / q_j, with the sign of m_j if `size` drops it, and
// the nu that makes those sizes sum to `total`. The sum is convex and piecewise linear in nu, so
// Newton's method from below ends exactly (Michelot, "A finite algorithm for finding the projection
// of a point onto the canonical simplex"). Flat curvatures put everything on the first largest m_j.
template <bool kSigned>
void FillTo(const Space& space, double total, Out m, Curvatures q) {
  const auto size = [](double pull) { return kSigned ? std::abs(pull) : pull; };
  const auto with_sign = [](double u, double pull) {
    return kSigned && u > 0 && pull < 0 ? -u : u;
  };
  const auto largest = std::ranges::max_element(m, {}, size);
  // Measuring from the top keeps the digits of the few that stay.
  const double top = space.Largest(m.empty() ? -kInfinity : size(*largest));
  if (top == -kInfinity) return;  // There are no weights.

  if (q.flat()) {
    double first = kInfinity;
    Eigen::Index place = 0;
    space.ForEachCoordinate([&](Eigen::Index in_whole, Eigen::Index j) {
      if (first < kInfinity || j >= std::ssize(m) || size(m[j]) != top) return;
      first = static_cast<double>(in_whole);
      place = j;
    });
    const bool wins = space.Largest(-first) == -first && first < kInfinity;
    const double vertex = wins ? with_sign(total, m[place]) : 0;
    std::ranges::fill(m, 0.0);
    if (wins) m[place] = vertex;
    return;
  }

  const bool holds_top = !m.empty() && size(*largest) == top;
  double level = space.Largest(holds_top ? -total * q[largest - m.begin()] : -kInfinity);
  for (double last = -kInfinity; level > last;) {
    double sum = 0;
    double decline = 0;
    for (std::size_t j = 0; j < m.size(); ++j) {
      if (size(m[j]) - top <= level) continue;
      sum += (size(m[j]) - top) / q[j];
      decline += 1 / q[j];
    }
    sum = space.Total(sum);
    last = std::exchange(level, (sum - total) / space.Total(decline));
  }
  double sum = 0;
  for (std::size_t j = 0; j < m.size(); ++j) {
    const double u = std::max(size(m[j]) - top - level, 0.0) / q[j];
    sum += u;
    m[j] = with_sign(u, m[j]);
  }
  AsVector(m) *= total / space.Total(sum);
}

class L1Ball final : public Constraint {
 public:
  explicit L1Ball(double radius) : radius_(radius) {}

  void Minimise(const Space& space, Out m, Curvatures q, double l1) const override {
    double norm = 0;
    for (std::size_t j = 0; j < m.size(); ++j) {
      m[j] = Shrink(m[j], l1);
      if (m[j] != 0) norm += std::abs(m[j]) / q[j];
    }
    norm = space.Total(norm);
    if (norm > radius_) return FillTo</*kSigned=*/true>(space, radius_, m, q);
    for (std::size_t j = 0; j < m.size() && norm > 0; ++j) m[j] /= q[j];
  }

  void Impose(const Space& space, Solve solve, Out m, Out u) const override {
    const auto norm = [&] { return space.Sum(AsVector(u).cwiseAbs()); };
    FindMultiplier(solve, &WeightPenalty::kink, space.Max(AsVector(m).cwiseAbs()) / 2, u, norm,
                   radius_);
  }

  std::optional<Coupling> coupling() const override {
    return Coupling{&WeightPenalty::kink, radius_, {-2 * radius_, 2 * radius_}};
  }

  double Diameter(std::size_t /*size*/) const override { return 2 * radius_; }

 private:
  double radius_;
};

// |u|_1 is constant here, so l1 changes nothing.
class Simplex final : public Constraint {
 public:
  void Minimise(const Space& space, Out m, Curvatures q, double /*l1*/) const override {
    FillTo</*kSigned=*/false>(space, 1, m, q);
  }

  // With no positive m_j, u is 0. A falling slope then raises its sum to 1.
  void Impose(const Space& space, Solve solve, Out m, Out u) const override {
    const double top = space.Max(AsVector(m));
    if (top == -kInfinity) return;  // There are no weights.
    AsVector(m).array() -= top;
    const auto surplus = [&](double lift) {
      solve({.slope = -lift, .bounds = {.low = 0}});
      return space.Sum(AsVector(u)) - 1;
    };
    surplus(FindRoot(surplus, -1, top != 0 ? std::abs(top) : 1, 1e-14));
    AsVector(u) /= space.Sum(AsVector(u));
  }

  bool holds_zero() const override { return false; }
  std::optional<Coupling> coupling() const override {
    return Coupling{&WeightPenalty::slope, 1, {0, 2}};
  }

  double Diameter(std::size_t size) const override { return size > 1 ? std::numbers::sqrt2 : 0; }
};

template <class Ball>
std::unique_ptr<Constraint> MakeBall(const Spec& spec) {
  const double radius = spec.numbers()[0];
  if (!(radius > 0 && radius < kInfinity)) spec.Refuse("the radius must be positive and finite");
  return std::make_unique<Ball>(radius);
}

std::unique_ptr<Constraint> MakeBox(const Spec& spec) {
  const double low = spec.numbers()[0];
  const double high = spec.numbers()[1];
  if (!(low < high)) spec.Refuse("LO must be below HI, as in box:-1:1");
  return std::make_unique<Box>(low, high);
}

std::unique_ptr<Constraint> MakeSimplex(const Spec& /*spec*/) {
  return std::make_unique<Simplex>();
}

std::unique_ptr<Constraint> MakeNonnegative(const Spec& /*spec*/) {
  return std::make_unique<Box>(0, kInfinity);
}

struct ConstraintEntry {
  std::string_view usage;
  std::unique_ptr<Constraint> (*make)(const Spec& spec);
};

constexpr ConstraintEntry kConstraints[] = {
    {"l2-ball:R", MakeBall<L2Ball>}, {"l1-ball:R", MakeBall<L1Ball>},  {"box:LO:HI", MakeBox},
    {"simplex", MakeSimplex},        {"nonnegative", MakeNonnegative},
};

}  // namespace

std::unique_ptr<Constraint> MakeConstraint(const std::string& text) {
  if (text.empty()) return std::make_unique<Box>(-kInfinity, kInfinity);
  const Spec spec("--constraint", text);
  return spec.FindIn(kConstraints).make(spec);
}

}  // namespace unisum
