#pragma once

#include <array>
#include <optional>

#include "cluster/exchange/key_swap.h"
#include "methods/registers/registers.h"
#include "methods/registers/row_steps.h"
#include "methods/registers/touched_keys.h"

namespace unisum {

// Each register is scalars times a few stored vectors, the last of which is the batch's gradient.
// With l2 and a ball, a proximal step only scales its argument. So steps change the scalars alone,
// and products come from the stored vectors' Gram matrix. Before the next batch the gradient is
// folded into the other stored vectors, at its own keys, in the shares that leave every register as
// it is.
//
// The stored vectors lie with the keys' owners, or if a swap pays, as replicas with all holders.
class ScaledRegisters final : public Registers {
 public:
  // Those that are given come through ReadAt and SetGradient, at places in this server's slice.
  enum class Gradients : std::uint8_t { kDrawn, kGiven };

  // Collective.
  ScaledRegisters(const Context& context, Steps steps, Gradients gradients);

  void Start(const Vector& point) override;
  void Load(const Register& target, const Vector& point) override;
  void LoadGradient(const Register& target, const Vector& gradient) override;
  const Vector& Read(const Register& point) override;
  void Set(const Register& target, const Combination& value, Part part) override;
  void Prox(const Register& target, const Combination& point, const Combination& slope,
            double curvature) override;
  void Descend(const Register& point, double step) override;
  double Dot(const Combination& left, const Combination& right, Part part) override;
  double PenaltySlope(const Register& point, const Combination& along) override {
    return context_.regulariser.strong_convexity() * Dot(point, along, Part::kWeights);
  }
  double Draw(Oracle::SummandId summand, const Combination& at, const Combination& along) override;
  double DrawAnother(Oracle::SummandId summand, const Combination& at) override;
  void DropGradient() override { Fold(); }
  bool Serialize(State& state) override;

  using Registers::Dot, Registers::Set;

  // Writes a point's coordinates at these keys, and its free ones.
  void ReadAt(const Combination& point, Keys keys, Out values) const;
  // Takes the same coordinates out of `values`, as the gradient.
  void SetGradient(Keys keys, Out values);

 private:
  static constexpr int kNoLane = -1;
  // A register's scalars, for the weights and for the free coordinates.
  struct Form {
    Lanes weights = Lanes::Zero();
    Lanes free = Lanes::Zero();
  };

  void AssignLanes(bool starts_at_zero);
  Form FormOf(const Combination& combination) const;
  double SquaredLength(const Lanes& weights) const { return weights.dot(gram_ * weights); }

  Keys Sum(Oracle::SummandId summand, const Combination& at);
  void TakeFree(Out sum);
  double Replace(Keys keys, Out sum, double factor, const Form& along);
  void Measure(Keys keys, In sum);

  // Both return the new stored vectors in terms of the old.
  LaneMap Fold();
  LaneMap Rebase(bool at_once);
  void FoldFree();
  double PriceOfPass() const;
  bool LosesDigits() const;
  void Spread(const Lanes& shares);
  void MeasureGram();

  void ForEachOwned(const auto& visit) const;
  In ToCells(const Vector& slice);
  void LoadLane(int lane, const Vector& slice);
  void ReadFree(const Lanes& form, Out values) const;
  void ListGradient();
  bool LoadPlainVectors(State& state);
  void SerializeCells(State& state);

  const Context& context_;
  const Space& space_;
  bool measures_;
  double radius_;
  double batch_entries_;
  std::unique_ptr<KeySwap> swap_;
  Shape shape_;  // Of the cells' keys.

  std::array<int, kMostRegisters> lane_of_{};
  std::vector<int> moving_;  // The registers of the first lanes.
  // The last. Unless it is measured, the gradient's weights stay in `sum_`, or as the rows' slopes.
  int gradient_lane_ = 0;
  bool has_gradient_ = false;
  std::array<Form, kMostRegisters> forms_;
  LaneMap gram_;
  Cells cells_;
  Eigen::Matrix<double, kMostLanes, Eigen::Dynamic> free_;  // By lane, the same on all servers.
  double entries_since_settling_ = 0;

  std::optional<RowSteps> rows_;
  bool by_entry_ = false;  // The rows' entries go straight to the cells, with no sum and no keys.
  bool adds_all_ = false;
  std::optional<TouchedKeys> touched_;
  std::vector<Column> gradient_keys_;
  Vector free_gradient_;
  Eigen::Matrix<double, kMostLanes + 1, 1> totals_;  // A sum's products with the lanes and itself.
  Vector point_;                                     // Up to date at a batch's keys.
  Vector sum_;                                       // All zero between batches.
  Vector result_;
};

}  // namespace unisum
