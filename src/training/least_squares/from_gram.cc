#include "problems/linear/gram.h"
#include "support/threads.h"
#include "training/least_squares/fold_losses.h"

namespace unisum {
namespace {

// With a 1 at the end of each row, the sum of the losses is (v' G v - 2 <v, c> + sum of y^2) / 2.
// A fold's G and c are those of all rows less those of its held-out rows.
class FromGram final : public FoldLosses {
 public:
  FromGram(Comm& comm, const LinearProblem& whole, std::vector<Rows> held_out)
      : FoldLosses(comm, whole, std::move(held_out)),
        storage_(UpperView::Storage(features() + 1)),
        grams_((folds() + 1) * storage_),
        crosses_(HeldSums([&](Row row) { return Label(row); })) {
    SumGrams();
    for (Eigen::Index j = 0; j < features(); ++j) squares_[j] = GramOfAll().row(j)[j];
  }

  std::vector<Value> At(const Eigen::MatrixXd& points) override {
    std::vector<Value> values(folds());
    const int threads = ThreadsForItems(storage_ / 4, whole_.threads());
    InParallel(threads, [&](int thread) {
      for (int fold = thread; fold < folds(); fold += threads)
        values[fold] = ValueOf(fold, points.col(fold));
    });
    return values;
  }

  Eigen::MatrixXd Products(int fold, Keys all, Keys some) override {
    return Eigen::MatrixXd::NullaryExpr(
        std::ssize(all), std::ssize(some), [&](Eigen::Index i, Eigen::Index k) {
          const auto [low, high] = std::minmax(all[i], some[k]);
          return (GramOfAll().row(low)[high] - Gram(fold).row(low)[high]) / fitted_weights_[fold];
        });
  }

 private:
  UpperView Gram(int fold) const { return {&grams_[fold * storage_], features() + 1}; }
  UpperView GramOfAll() const { return Gram(folds()); }
  Eigen::Map<Vector> Entries(UpperView gram) const { return {gram.values, storage_}; }

  void SumGrams() {
    ColumnSlots slots;
    slots.Choose(std::vector(features(), 1.0));
    Eigen::MatrixXd sums(storage_, whole_.threads());
    std::vector<GramBuilder> builders(whole_.threads());
    for (int fold = 0; fold < folds(); ++fold) {
      InParallel(whole_.threads(), [&](int thread) {
        GramBuilder builder = std::move(builders[thread]);  // Clear of the others' cache lines.
        sums.col(thread).setZero();
        builder.Begin(matrix_, slots, /*intercept=*/true, Precision::kDouble,
                      {sums.col(thread).data(), features() + 1});
        for (Rows rows = Part(held_out_[fold], thread, whole_.threads()); !rows.empty();
             rows = rows.subspan(1)) {
          const double factor = std::sqrt(whole_.weight(rows[0]));
          builder.Add(rows.first(1), &factor, rows.subspan(1));
        }
        builder.Finish();
        builders[thread] = std::move(builder);
      });
      for (const auto sum : sums.colwise()) Entries(Gram(fold)) += sum;
      comm_.AllSum(Out(Gram(fold).values, storage_));
      Entries(GramOfAll()) += Entries(Gram(fold));
    }
  }

  Value ValueOf(int fold, const Vector& point) const {
    const auto sums = [&](UpperView gram, const Vector& cross, double label_square) {
      Vector gradient(point.size());
      Multiply(gram, point.data(), gradient.data());
      gradient -= cross;
      const double loss = (point.dot(gradient - cross) + label_square) / 2;
      return Value{std::move(gradient), loss};
    };
    const Value all = sums(GramOfAll(), crosses_.rowwise().sum(), held_label_squares_.sum());
    const Value held = sums(Gram(fold), crosses_.col(fold), held_label_squares_[fold]);
    return {(all.gradient - held.gradient).head(features()) / fitted_weights_[fold],
            (all.loss - held.loss) / fitted_weights_[fold],
            std::max(held.loss, 0.0) / held_weights_[fold]};
  }

  std::int64_t storage_;
  Pages<double> grams_;  // Of each fold's held-out rows, and then of all.
  Eigen::MatrixXd crosses_;
};

}  // namespace

std::unique_ptr<FoldLosses> MakeLossesFromGram(Comm& comm, const LinearProblem& whole,
                                               std::vector<Rows> held_out) {
  return std::make_unique<FromGram>(comm, whole, std::move(held_out));
}

}  // namespace unisum
