#include "training/least_squares/fold_losses.h"

namespace unisum {

FoldLosses::FoldLosses(Comm& comm, const LinearProblem& whole, std::vector<Rows> held_out)
    : comm_(comm),
      whole_(whole),
      matrix_(whole.matrix_as_read()),
      held_out_(std::move(held_out)),
      squares_(Vector::Zero(features())) {
  Eigen::MatrixXd of_labels = Eigen::MatrixXd::Zero(3, folds());
  for (int fold = 0; fold < folds(); ++fold) {
    for (const Row row : held_out_[fold]) {
      const double label = Label(row);
      of_labels.col(fold) += whole.weight(row) * Eigen::Vector3d(1, label, label * label);
    }
  }
  AllSum(comm, of_labels);
  held_weights_ = of_labels.row(0);
  fitted_weights_ = held_weights_.sum() - held_weights_.array();
  held_label_squares_ = of_labels.row(2);

  means_.setZero(features() + 1, folds());
  if (!whole.has_intercept()) return;
  means_ = HeldSums([](Row /*row*/) { return 1.0; });
  means_.row(features()) = of_labels.row(1);
  means_ = MeansOfRest(means_);
}

Eigen::MatrixXd FoldLosses::MeansOfRest(const Eigen::MatrixXd& held_sums) const {
  const Vector totals = held_sums.rowwise().sum();
  return (totals.replicate(1, folds()) - held_sums) * fitted_weights_.cwiseInverse().asDiagonal();
}

Eigen::MatrixXd FoldLosses::HeldSums(FunctionRef<double(Row)> factor) const {
  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(features() + 1, folds());
  Sweep sweep(matrix_, 1, /*intercept=*/true, whole_.threads());
  const auto weigh = [&](Row row, double* value, Sweep::Tally& /*tally*/) {
    *value = whole_.weight(row) * factor(row);
  };
  for (int fold = 0; fold < folds(); ++fold)
    sweep.Run(held_out_[fold], {}, Out(sums.col(fold).data(), sums.rows()),
              Sweep::RowByRow(1, weigh));
  AllSum(comm_, sums);
  return sums;
}

// A sum of n products errs by a few sqrt(n) ulps of their sizes (Higham and Mary, "A new approach
// to probabilistic rounding error analysis"). The loss is off by that share of its terms' squared
// size, here and at the optimum.
double FoldLosses::Rounding(const Vector& point) const {
  constexpr double kUlps = 8;
  const double weight = fitted_weights_.minCoeff();
  const double size = (point.head(features()).cwiseAbs().dot(squares_.cwiseSqrt()) +
                       std::abs(point[features()]) * std::sqrt(held_weights_.sum()) +
                       std::sqrt(held_label_squares_.sum())) /
                      std::sqrt(weight);
  return kUlps * kUlp * std::sqrt(static_cast<double>(whole_.traits().rows)) * size * size;
}

}  // namespace unisum
