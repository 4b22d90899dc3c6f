#include "problems/losses/row_losses.h"

#include <array>
#include <cmath>

namespace unisum {

// A loss of the residual takes the shift into its target, which keeps the residual's digits.
RowLosses::RowLosses(const Shard& shard, std::unique_ptr<Loss> loss, std::vector<double> weights)
    : loss_(std::move(loss)), weights_(std::move(weights)), targets_(shard.labels) {
  const LossTraits& traits = loss_->traits();
  if (traits.classifies) targets_ = own_targets_ = ClassNumbers(shard.labels, shard.classes);
  if (!shard.shifted()) return;

  shifted_ = !traits.of_residual;
  if (own_targets_.empty() && (!shifted_ || shard.unexposed_rows > 0))
    targets_ = own_targets_ = shard.labels;
  if (shifted_) shifts_.resize(targets_.size());
  for (std::int64_t place = 0; place < std::ssize(targets_); ++place) {
    if (!shard.Exposed(place)) {
      own_targets_[place] = 1;  // The row has no weight, and every loss is finite with this target.
    } else if (shifted_) {
      shifts_[place] = shard.Shift(place);
    } else {
      own_targets_[place] -= shard.Shift(place);
    }
  }
}

// The mean shift or, with the log link, the logarithm of the mean of its exponential.
double RowLosses::TypicalShift(Comm& comm) const {
  if (!shifted_) return 0;
  const bool multiplies = loss_->traits().link == Link::kLog;
  const double top = MaxOverRanks(comm, shifts_.empty() ? -kInfinity : std::ranges::max(shifts_));
  std::array<double, 2> sums{};
  for (Row row = 0; row < shifts_.size(); ++row) {
    sums[0] += weight(row) * (multiplies ? std::exp(shifts_[row] - top) : shifts_[row]);
    sums[1] += weight(row);
  }
  comm.AllSum(sums);
  return multiplies ? top + std::log(sums[0] / sums[1]) : sums[0] / sums[1];
}

}  // namespace unisum
