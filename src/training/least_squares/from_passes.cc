#include "kernels/row_products.h"
#include "support/threads.h"
#include "training/least_squares/fold_losses.h"

namespace unisum {
namespace {

class FromPasses final : public FoldLosses {
 public:
  FromPasses(Comm& comm, const LinearProblem& whole, std::vector<Rows> held_out)
      : FoldLosses(comm, whole, std::move(held_out)),
        fold_of_(matrix_.rows),
        sweep_(matrix_, folds(), /*intercept=*/false, whole.threads()),
        storage_(matrix_.stored_values() / (matrix_.type == ValueType::kDouble ? 1 : 2) + 1),
        columns_{.columns = matrix_.rows,
                 .type = matrix_.type,
                 .values = storage_.data(),
                 .scale = matrix_.scale},
        places_(features(), kNotCopied) {
    for (int fold = 0; fold < folds(); ++fold) {
      for (const Row row : held_out_[fold]) fold_of_[row] = fold;
    }
  }

  std::vector<Value> At(const Eigen::MatrixXd& points) override {
    const Eigen::Index fitted = features() + 1;  // After the gradient come two sums of squares.
    const Eigen::Index held = fitted + 1;
    Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(folds(), held + 1);
    Eigen::MatrixXd slopes = ScoresAt(points).transpose();
    for (const Row row : whole_.counted_rows()) {
      for (int fold = 0; fold < folds(); ++fold) {
        const double residual = slopes(fold, row) - Label(row);
        const double slope = whole_.weight(row) * residual;
        sums(fold, fold == fold_of_[row] ? held : fitted) += slope * residual;
        slopes(fold, row) = fold == fold_of_[row] ? 0 : slope;
      }
    }
    const auto look_up = [&](Row row, double* values, Sweep::Tally& /*tally*/) {
      Vector::Map(values, folds()) = slopes.col(row);
    };
    sweep_.Run(whole_.counted_rows(), {}, Out(sums.data(), folds() * fitted),
               Sweep::RowByRow(folds(), look_up));
    AllSum(comm_, sums);

    std::vector<Value> values(folds());
    for (int fold = 0; fold < folds(); ++fold) {
      values[fold] = {sums.row(fold).head(features()).transpose() / fitted_weights_[fold],
                      sums(fold, fitted) / fitted_weights_[fold] / 2,
                      sums(fold, held) / held_weights_[fold] / 2};
    }
    return values;
  }

  Eigen::MatrixXd Products(int fold, Keys all, Keys some) override {
    constexpr Eigen::Index kGroup = 24;  // Of weighted columns, which stay in cache.
    Copy(some);
    std::vector<Row> places(all.size());
    std::ranges::transform(all, places.begin(), [&](Column feature) { return places_[feature]; });
    Vector weights = Vector::Zero(matrix_.rows);
    for (const Row row : whole_.counted_rows())
      weights[row] = fold_of_[row] == fold ? 0 : whole_.weight(row) / fitted_weights_[fold];

    Eigen::MatrixXd products(all.size(), some.size());
    InParallel(whole_.threads(), [&](int thread) {
      const Range part = Part(std::ssize(some), thread, whole_.threads());
      for (Eigen::Index first = part.begin; first < part.end; first += kGroup) {
        const Eigen::Index count = std::min(kGroup, part.end - first);
        Eigen::MatrixXd weighted(matrix_.rows, count);
        for (Eigen::Index k = 0; k < count; ++k) {
          ForEachEntry(columns_, places_[some[first + k]],
                       [&](Row row, double value) { weighted(row, k) = weights[row] * value; });
        }
        Eigen::MatrixXd scores(count, all.size());
        DenseScores(columns_, places, {}, weighted.data(), static_cast<int>(count), scores.data());
        products.middleCols(first, count) = scores.transpose();
      }
    });
    AllSum(comm_, products);
    return products;
  }

 private:
  static constexpr Row kNotCopied = UINT32_MAX;

  // A column for each fold. Only features that have been copied can have weights.
  Eigen::MatrixXd ScoresAt(const Eigen::MatrixXd& points) const {
    Eigen::MatrixXd scores = points.row(features()).replicate(matrix_.rows, 1);
    InParallel(whole_.threads(), [&](int thread) {
      for (int fold = thread; fold < folds(); fold += whole_.threads()) {
        std::vector<Row> places;
        std::vector<double> weights;
        for (Eigen::Index j = 0; j < features(); ++j) {
          if (points(j, fold) == 0) continue;
          places.push_back(places_[j]);
          weights.push_back(points(j, fold));
        }
        DenseAccumulate(columns_, places, {}, weights.data(), 1, scores.col(fold).data());
      }
    });
    return scores;
  }

  // Adds those that are missing to the columns. The rows that do not count stay 0 there.
  void Copy(Keys wanted) {
    std::vector<Column> missing;
    std::ranges::copy_if(wanted, std::back_inserter(missing),
                         [&](Column feature) { return places_[feature] == kNotCopied; });
    for (const Column feature : missing) places_[feature] = static_cast<Row>(columns_.rows++);
    InParallel(whole_.threads(), [&](int thread) {
      WithDenseValues(matrix_, [&]<class Number>(const Number* values) {
        auto* const copy = reinterpret_cast<Number*>(storage_.data());
        for (const Row row : Part(whole_.counted_rows(), thread, whole_.threads())) {
          for (const Column feature : missing)
            copy[places_[feature] * matrix_.rows + row] = values[row * features() + feature];
        }
      });
    });

    Vector squares = Vector::Zero(std::ssize(missing));
    for (Eigen::Index k = 0; k < squares.size(); ++k) {
      double sum = 0;
      ForEachEntry(columns_, places_[missing[k]],
                   [&](Row row, double value) { sum += whole_.weight(row) * value * value; });
      squares[k] = sum;
    }
    comm_.AllSum(Span(squares));
    squares_(missing) = squares;
  }

  std::vector<int> fold_of_;
  Sweep sweep_;              // The folds are its outputs.
  Pages<double> storage_;    // With room for every column; pages cost nothing until they are used.
  MatrixView columns_;       // Those copied so far, as its rows.
  std::vector<Row> places_;  // Of each feature there.
};

}  // namespace

std::unique_ptr<FoldLosses> MakeLossesFromPasses(Comm& comm, const LinearProblem& whole,
                                                 std::vector<Rows> held_out) {
  return std::make_unique<FromPasses>(comm, whole, std::move(held_out));
}

}  // namespace unisum
