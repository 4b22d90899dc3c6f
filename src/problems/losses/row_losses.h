#pragma once

#include <memory>
#include <vector>

#include "data/schema.h"
#include "data/shard.h"
#include "problems/losses/loss.h"
#include "support/communicator.h"
#include "support/vector.h"

namespace unisum {

// One row's loss as a function of the model's output for it: the one place where a row's attributes
// meet its scores. The functions are those of Loss, and leave the weight to the caller. A shift,
// which needs a single output, makes it loss(z + shift), with the conjugate loss*(s) - s shift.
class RowLoss {
 public:
  RowLoss(const Loss& loss, double target, double shift = 0)
      : loss_(&loss), target_(target), shift_(shift) {}

  double target() const { return target_; }
  double shift() const { return shift_; }

  double Evaluate(const double* scores, double* slopes) const {
    return loss_->Evaluate(target_, Shifted(scores, shift_), slopes);
  }
  void Curvature(const double* scores, double* curvature) const {
    loss_->Curvature(target_, Shifted(scores, shift_), curvature);
  }
  double Conjugate(const double* slopes) const {
    return loss_->Conjugate(target_, slopes) - shift_ * *slopes;
  }
  void DualStep(const double* scores, double stiffness, double* slopes) const {
    loss_->DualStep(target_, Shifted(scores, shift_), stiffness, slopes);
  }
  double Secant(int output, double score, double width) const {
    return loss_->Secant(target_, output, score + shift_, width);
  }
  double Predict(const double* scores) const { return loss_->Predict(Shifted(scores, shift_)); }
  double Floor() const { return loss_->Floor(target_); }
  // The traits' bound. Where there is none, the greater curvature of the start and of a perfect
  // fit.
  double CurvatureBound() const {
    if (const double bound = loss_->traits().curvature_bound; bound < kInfinity) return bound;
    double at_start = shift_;
    double at_fit = target_ > 0 ? loss_->ScoreOfMean(target_) : shift_;
    loss_->Curvature(target_, &at_start, &at_start);
    loss_->Curvature(target_, &at_fit, &at_fit);
    return std::max(at_start, at_fit);
  }
  Interval SlopeRange(int output) const { return loss_->SlopeRange(target_, output); }
  // Whether only a kink of the loss has this slope for this output.
  bool AtKink(int output, double slope) const {
    const Interval range = SlopeRange(output);
    return !loss_->traits().smooth && range.low < slope && slope < range.high;
  }

  // The same loss as a function of the output less centre(), which keeps more digits.
  double centre() const { return loss_->traits().of_residual ? target_ : 0; }
  RowLoss Centred() const { return {*loss_, target_ - centre(), shift_}; }

 private:
  // Stands for a row's scores with the shift, until the end of the expression.
  struct Shifted {
    Shifted(const double* scores, double shift)
        : first(*scores + shift), all(shift == 0 ? scores : &first) {}
    Shifted(const Shifted&) = delete;
    operator const double*() const { return all; }  // NOLINT(google-explicit-constructor)

    double first;
    const double* all;
  };

  const Loss* loss_;
  double target_;
  double shift_;
};

// The same for a block of rows, whose arrays lie end to end. Sums are weighted.
class BlockLoss {
 public:
  // `weights` may be empty, for all ones, and `shifts` for none.
  BlockLoss(const Loss& loss, Rows rows, In targets, In weights, In shifts)
      : loss_(loss), size_(rows.size()), weighted_(!weights.empty()), shifted_(!shifts.empty()) {
    for (std::size_t i = 0; i < size_; ++i) targets_[i] = targets[rows[i]];
    for (std::size_t i = 0; weighted_ && i < size_; ++i) weights_[i] = weights[rows[i]];
    for (std::size_t i = 0; shifted_ && i < size_; ++i) shifts_[i] = shifts[rows[i]];
  }

  // Returns the sum of the losses. `slopes` may be `scores`.
  double Evaluate(const double* scores, double* slopes) {
    loss_.EvaluateBlock(targets(), Shifted(scores, slopes), terms_.data(), slopes);
    return SumOfTerms();
  }
  void Curvature(const double* scores, double* curvatures) const {
    loss_.CurvatureBlock(targets(), Shifted(scores, curvatures), curvatures);
  }
  double Conjugate(const double* slopes) {
    loss_.ConjugateBlock(targets(), slopes, terms_.data());
    for (std::size_t i = 0; shifted_ && i < size_; ++i) terms_[i] -= shifts_[i] * slopes[i];
    return SumOfTerms();
  }
  // Multiplies each row's outputs by its weight.
  void Weigh(double* values) const {
    if (!weighted_) return;
    Eigen::ArrayXXd::Map(values, loss_.outputs(), size_).rowwise() *=
        Head(weights_).array().transpose();
  }

  Targets targets() const { return {targets_.data(), size_}; }
  double weight(std::size_t i) const { return weighted_ ? weights_[i] : 1; }
  // The unweighted terms of the last sum.
  In terms() const { return {terms_.data(), size_}; }

 private:
  Eigen::Map<const Vector> Head(const RowNumbers& numbers) const {
    return AsVector(In(numbers).first(size_));
  }
  // The scores themselves, or a shifted copy in `room`, which may be the same array.
  const double* Shifted(const double* scores, double* room) const {
    if (!shifted_) return scores;
    for (std::size_t i = 0; i < size_; ++i) room[i] = scores[i] + shifts_[i];
    return room;
  }
  double SumOfTerms() const {
    return weighted_ ? Head(terms_).dot(Head(weights_)) : Head(terms_).sum();
  }

  const Loss& loss_;
  std::size_t size_;
  bool weighted_;
  bool shifted_;
  RowNumbers targets_;
  RowNumbers weights_;
  RowNumbers shifts_;
  RowNumbers terms_;
};

// f_i(z) = weight_i * loss(target_i, z + shift_i) for each row of a shard, which must outlive this.
class RowLosses {
 public:
  // `weights` have the mean 1, or are empty for all ones.
  RowLosses(const Shard& shard, std::unique_ptr<Loss> loss, std::vector<double> weights);

  const Loss& loss() const { return *loss_; }
  RowLoss operator[](Row row) const {
    return {*loss_, targets_[row], shifts_.empty() ? 0 : shifts_[row]};
  }
  BlockLoss operator[](Rows block) const { return {*loss_, block, targets_, weights_, shifts_}; }
  std::span<const double> weights() const { return weights_; }
  double weight(Row row) const { return weights_.empty() ? 1 : weights_[row]; }

  // The least that the sum of f_i over `rows` can be.
  double Floor(Rows rows) const {
    double sum = 0;
    for (const Row row : loss_->traits().vanishes ? Rows() : rows)
      sum += weight(row) * (*this)[row].Floor();
    return sum;
  }

  // Collective: the one shift that would leave the mean prediction about as it is.
  double TypicalShift(Comm& comm) const;

  // Always inlined: GCC deletes a call that does nothing but prefetch.
  [[gnu::always_inline]] void Prefetch(Row row) const {
    __builtin_prefetch(&targets_[row]);
    if (!weights_.empty()) __builtin_prefetch(&weights_[row]);
    if (!shifts_.empty()) __builtin_prefetch(&shifts_[row]);
  }

 private:
  std::unique_ptr<Loss> loss_;
  std::vector<double> weights_;
  bool shifted_ = false;  // On any rank.
  std::vector<double> shifts_;
  std::vector<double> own_targets_;  // Unless they are the labels.
  std::span<const double> targets_;
};

}  // namespace unisum
