#include "methods/coordinate/secant_metric.h"

#include "kernels/row_products.h"

namespace unisum {

SecantMetric::SecantMetric(std::vector<UpperView> blocks, Vector diagonal)
    : blocks_(std::move(blocks)),
      heavy_(blocks_[0].size - 1),
      width_(diagonal.size() / std::ssize(blocks_)),
      guess_(std::move(diagonal)),
      terms_(size(), 0),
      diagonal_(guess_) {}

// Each pair adds y y' / <s, y> - B s s' B / <s, B s>, for the B of the pairs before it.
void SecantMetric::Learn(const Vector& move, const Vector& change) {
  constexpr std::size_t kMemory = 8;
  constexpr double kMostScale = 1e6;    // Either way. A greater one is more likely rounding.
  constexpr double kLeastShare = 1e-9;  // Of a diagonal entry, that cancellation may leave.
  Product product(*this);
  product.Add(move);
  const double scale = move.dot(change) / move.dot(product.guessed_);
  if (!(scale > 0 && std::isfinite(scale))) return;
  if (pairs_.size() == kMemory) pairs_.erase(pairs_.begin());
  pairs_.push_back({move, change, std::move(product.guessed_), scale});
  scale_ = std::clamp(std::ranges::max_element(pairs_, {}, &Pair::scale)->scale, 1 / kMostScale,
                      kMostScale);

  Eigen::MatrixXd terms(size(), 2 * pairs_.size());
  signs_.resize(terms.cols());
  Eigen::Index count = 0;
  for (const Pair& pair : pairs_) {
    const Vector weights =
        signs_.head(count).cwiseProduct(terms.leftCols(count).transpose() * pair.move);
    const Vector image = scale_ * pair.guessed + terms.leftCols(count) * weights;
    const double curvature = pair.move.dot(image);
    if (!(curvature > 0)) continue;
    terms.col(count) = pair.change / std::sqrt(pair.move.dot(pair.change));
    signs_[count++] = 1;
    terms.col(count) = image / std::sqrt(curvature);
    signs_[count++] = -1;
  }
  terms_ = terms.leftCols(count);
  signs_.conservativeResize(count);
  diagonal_ =
      (scale_ * guess_ + terms_.cwiseAbs2() * signs_).cwiseMax(kLeastShare * scale_ * guess_);
}

double SecantMetric::ProductWork(double coordinates) const {
  constexpr double kOverhead = 30;
  const auto block = static_cast<double>(heavy_);
  return std::min(coordinates, block * static_cast<double>(blocks_.size())) * block +
         coordinates * (kOverhead + 4 * static_cast<double>(terms_.cols()));
}

double SecantMetric::InverseWork(double coordinates) const {
  const auto outputs = static_cast<double>(blocks_.size());
  const double size = std::min(coordinates / outputs, static_cast<double>(heavy_));
  return outputs * size * size * (size / 36 + 6);
}

SecantMetric::Product::Product(const SecantMetric& metric)
    : metric_(&metric),
      guessed_(Vector::Zero(metric.size())),
      weights_(Vector::Zero(metric.signs_.size())) {}

void SecantMetric::Product::Add(Eigen::Index j, double amount) {
  weights_ += amount * metric_->signs_.cwiseProduct(metric_->terms_.row(j).transpose());
  const UpperView& block = metric_->blocks_[j / metric_->width_];
  const Eigen::Index column = j % metric_->width_;
  if (column < metric_->heavy_) {
    Axpy(amount, block.row(column), &guessed_[j - column], metric_->heavy_);
  } else {
    guessed_[j] += amount * metric_->guess_[j];
  }
}

void SecantMetric::Product::Add(const Vector& move) {
  std::vector<Row> columns;
  std::vector<double> factors;
  for (Eigen::Index first = 0; const UpperView& block : metric_->blocks_) {
    columns.clear();
    factors.clear();
    for (Eigen::Index j = 0; j < metric_->width_; ++j) {
      const double amount = move[first + j];
      if (amount == 0) continue;
      weights_ += amount * metric_->signs_.cwiseProduct(metric_->terms_.row(first + j).transpose());
      if (j < metric_->heavy_) {
        columns.push_back(j);
        factors.push_back(amount);
      } else {
        guessed_[first + j] += amount * metric_->guess_[first + j];
      }
    }
    Vector sum = Vector::Zero(block.stride());
    DenseAccumulate({block.size, block.stride(), ValueType::kDouble, block.values}, columns, {},
                    factors.data(), 1, sum.data());
    guessed_.segment(first, metric_->heavy_) += sum.head(metric_->heavy_);
    first += metric_->width_;
  }
}

SecantMetric::Inverse::Inverse(const SecantMetric& metric,
                               const std::vector<Eigen::Index>& coordinates, const Vector& ridge)
    : scales_((metric.scale_ * metric.guess_(coordinates) + ridge).cwiseSqrt().cwiseInverse()) {
  Vector scratch;
  for (Eigen::Index offset = 0; const UpperView& block : metric.blocks_) {
    const auto place = [&](Eigen::Index j) {
      return std::ranges::lower_bound(coordinates, j) - coordinates.begin();
    };
    const Eigen::Index first = place(offset);
    const Eigen::Index size = place(offset + metric.heavy_) - first;
    Factored& factored =
        factors_.emplace_back(Factored{first, size, Vector::Zero(UpperView::Storage(size))});
    const UpperView view{factored.values.data(), size};
    for (Eigen::Index i = 0; i < size; ++i) {
      const double* const column = block.row(coordinates[first + i] - offset);
      const double factor = metric.scale_ * scales_[first + i];
      double* const row = view.row(i);
      row[i] = 1;
      for (Eigen::Index j = i + 1; j < size; ++j)
        row[j] = factor * column[coordinates[first + j] - offset] * scales_[first + j];
    }
    scratch.resize(GramScratch(size));
    Factor(view, scratch.data());
    offset += metric.width_;
  }
}

void SecantMetric::Inverse::Apply(const Vector& vector, Vector& result) {
  result = vector.cwiseProduct(scales_);
  for (Factored& factored : factors_) {
    if (factored.size > 0) Solve({factored.values.data(), factored.size}, &result[factored.first]);
  }
  result.array() *= scales_.array();
}

}  // namespace unisum
