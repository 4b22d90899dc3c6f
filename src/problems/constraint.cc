#include "problems/constraint.h"

#include <algorithm>
#include <string_view>

#include "support/spec.h"

namespace unisum {
namespace {

class Box final : public Constraint {
 public:
  Box(double low, double high) : low_(low), high_(high) {}

  void Minimise(std::span<double> m, Curvatures q, double l1) const override {
    for (std::size_t j = 0; j < m.size(); ++j) {
      const double pull = Shrink(m[j], l1);
      m[j] = std::clamp(pull == 0 ? 0 : pull / q[j], low_, high_);
    }
  }

  double Diameter(std::size_t size) const override {
    return (high_ - low_) * std::sqrt(static_cast<double>(size));
  }

  double EndlessSlope(std::span<const double> m) const override {
    double steepest = 0;
    for (const double slope : m) {
      if (std::isinf(slope > 0 ? high_ : low_)) steepest = std::max(steepest, std::abs(slope));
    }
    return steepest;
  }

 private:
  double low_;
  double high_;
};

// u_j = shrink(m_j) / (q_j + nu), with the least multiplier nu >= 0 that gives |u| <= R.
class L2Ball final : public Constraint {
 public:
  explicit L2Ball(double radius) : radius_(radius) {}

  void Minimise(std::span<double> m, Curvatures q, double l1) const override {
    double squares = 0;
    for (double& pull : m) {
      pull = Shrink(pull, l1);
      squares += pull * pull;
    }
    if (squares == 0) return;
    if (q.own == nullptr) {
      q.common = std::max(q.common, std::sqrt(squares) / radius_);
    } else {
      RaiseUntilInside(m, q);
    }
    for (std::size_t j = 0; j < m.size(); ++j) m[j] /= q[j];
  }

  double Diameter(std::size_t /*size*/) const override { return 2 * radius_; }

 private:
  // Newton's method on 1 / |u(nu)| = 1 / R. That function is concave, so nu rises to the root.
  void RaiseUntilInside(std::span<const double> m, Curvatures& q) const {
    for (int round = 0; round < 200; ++round) {
      double squares = 0;
      double decline = 0;
      for (std::size_t j = 0; j < m.size(); ++j) {
        const double u = m[j] / q[j];
        squares += u * u;
        decline += u * u / q[j];
      }
      const double excess = std::sqrt(squares) / radius_ - 1;
      if (!(excess > 1e-15)) return;
      q.common += excess * squares / decline;
    }
  }

  double radius_;
};

double Radius(const Spec& spec) {
  spec.ExpectNumbers(1, 1);
  const double radius = spec.numbers()[0];
  if (!(radius > 0 && radius < kInfinity)) spec.Refuse("the radius must be positive and finite");
  return radius;
}

struct ConstraintEntry {
  std::string_view usage;
  std::unique_ptr<Constraint> (*make)(const Spec& spec);
};

constexpr ConstraintEntry kConstraints[] = {
    {"l2-ball:R",
     [](const Spec& spec) -> std::unique_ptr<Constraint> {
       return std::make_unique<L2Ball>(Radius(spec));
     }},
};

}  // namespace

std::unique_ptr<Constraint> MakeConstraint(const std::string& text) {
  if (text.empty()) return std::make_unique<Box>(-kInfinity, kInfinity);
  Spec spec("--constraint", text);
  return spec.FindIn(kConstraints).make(spec);
}

}  // namespace unisum
