#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "methods/method.h"

namespace unisum {

inline constexpr int kMostRegisters = 8;

// A linear combination of registers, by its coefficients.
using Combination = Eigen::Matrix<double, kMostRegisters, 1>;

// One vector of a method, which also stands for itself in a combination.
struct Register : Combination {
  explicit Register(int number) : Combination(Unit(number)), index(number) {}
  int index;
};

// The few vectors that a stochastic method keeps, and the operations that its steps are made of.
// A method is written once in these, whether the vectors are plain or only implied.
//
// The intercept's steps are k times as long as the weights', for the calibration's k. So its part
// of a gradient is multiplied by k, and its part of a product is divided by k.
class Registers {
 public:
  // A register that moves may be made from itself, from those that were added before it, and from
  // any that do not move.
  enum class Role : std::uint8_t {
    kPoint,    // Moves, from the start.
    kSum,      // Moves, from 0.
    kStart,    // Stays at the start.
    kLoaded,   // Changes only by loading.
    kScratch,  // Lasts until the gradient is drawn or dropped.
  };
  enum class Part : std::uint8_t { kAll, kWeights, kFree };

  virtual ~Registers() = default;

  // Before Start. A checkpoint has those with a name.
  Register Add(Role role, std::string name = "") {
    entries_.push_back({role, std::move(name)});
    return Register(static_cast<int>(entries_.size()) - 1);
  }
  // The last batch's.
  static Register gradient() { return Register(0); }
  void SaveGradientAs(std::string name) { entries_[0].name = std::move(name); }

  virtual void Start(const Vector& point) = 0;
  // These two cost as much as the model is wide, and so does Read.
  virtual void Load(const Register& target, const Vector& point) = 0;
  virtual void LoadGradient(const Register& target, const Vector& gradient) = 0;
  // Valid until the next call of anything.
  virtual const Vector& Read(const Register& point) = 0;

  virtual void Set(const Register& target, const Combination& value, Part part) = 0;
  void Set(const Register& target, const Combination& value) { Set(target, value, Part::kAll); }
  // target = P(point, slope, curvature)
  virtual void Prox(const Register& target, const Combination& point, const Combination& slope,
                    double curvature) = 0;
  // point = project(point - step (the gradient + a subgradient of the penalties))
  virtual void Descend(const Register& point, double step) = 0;

  virtual double Dot(const Combination& left, const Combination& right, Part part) = 0;
  double Dot(const Combination& left, const Combination& right) {
    return Dot(left, right, Part::kAll);
  }
  double Norm(const Combination& vector, Part part = Part::kAll) {
    return std::sqrt(std::max(Dot(vector, vector, part), 0.0));
  }

  // <a subgradient of the penalties at a point, along>
  virtual double PenaltySlope(const Register& point, const Combination& along) = 0;

  // Sets the gradient to the mean of a summand over the next batch. Returns its product with
  // `along`. Neither `at` nor `along` names the gradient.
  virtual double Draw(Oracle::SummandId summand, const Combination& at,
                      const Combination& along) = 0;
  void Draw(Oracle::SummandId summand, const Combination& at) {
    Draw(summand, at, Combination::Zero());
  }
  // The same, but returns the squared distance from the gradient before.
  virtual double DrawAnother(Oracle::SummandId summand, const Combination& at) = 0;
  // Ends a step, if the gradient has no name.
  virtual void DropGradient() {}

  // Returns whether the loaded registers that have no name must now be loaded again.
  virtual bool Serialize(State& state) = 0;

 protected:
  struct Entry {
    Role role;
    std::string name;
  };
  const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<Entry> entries_ = {{Role::kScratch, ""}};
};

// A running weighted mean of points. Until one is added it is the start.
class RunningMean {
 public:
  RunningMean(Registers& registers, const std::string& name)
      : registers_(registers), mean_(registers.Add(Registers::Role::kPoint, name)) {}

  const Register& mean() const { return mean_; }
  double& total_weight() { return total_weight_; }

  void Add(const Combination& point, double weight = 1) {
    total_weight_ += weight;
    registers_.Set(mean_, mean_ + (weight / total_weight_) * (point - mean_));
  }

 private:
  Registers& registers_;
  Register mean_;
  double total_weight_ = 0;
};

// Whether a method takes products, or has a vector that forgets its past within a few steps.
enum class Steps : std::uint8_t { kPlain, kMeasured };

// Whether a step can cost only what its batch touches: on wide sparse rows, with no penalty but l2
// and no constraint but a ball.
bool CanScale(const Context& context);

// Collective.
std::unique_ptr<Registers> MakeRegisters(const Context& context, Steps steps);

}  // namespace unisum
