#include "problems/network/network.h"

#include <algorithm>
#include <numeric>

#include "kernels/no_denormals.h"
#include "kernels/row_products.h"

namespace unisum {
namespace {

// Sums over the rows of a block are in single precision, and those over blocks in double.
constexpr std::int64_t kBlockRows = 512;

void Widen(const PackedMatrix& from, Range rows, double* to) {
  const std::int64_t columns = from.columns();
  for (std::int64_t i = rows.begin; i < rows.end; ++i) {
    for (std::int64_t first = 0; first < columns; first += PackedMatrix::kWidth) {
      std::copy_n(&from(i, first), std::min(PackedMatrix::kWidth, columns - first),
                  to + i * columns + first);
    }
  }
}

void OnThreads(int threads, FunctionRef<void(int)> task) {
  InParallel(threads, [&](int thread) {
    [[maybe_unused]] const NoDenormals no_denormals;
    task(thread);
  });
}

}  // namespace

Activation ActivationNamed(const std::string& name) {
  return name == "elu" ? Activation::kElu : Activation::kRelu;
}

Network::Network(const MatrixView& matrix, const Layers& layers, Activation activation, int threads)
    : matrix_(matrix),
      activation_(activation),
      threads_(threads),
      work_per_row_(static_cast<double>(layers.weights())),
      dense_rows_(kBlockRows, matrix.sparse() ? 0 : matrix.columns),
      ones_(kBlockRows, 1),
      spread_(matrix.sparse() ? kBlockRows * layers.front().outputs : 0),
      scores_(kBlockRows * layers.back().outputs),
      losses_(kBlockRows) {
  for (const Layer& layer : layers) {
    const std::size_t depth = stages_.size();
    stages_.push_back(
        {layer,
         TakesSparseRows(depth) ? PackedMatrix() : PackedMatrix(layer.inputs, layer.outputs),
         depth == 0 ? PackedMatrix() : PackedMatrix(layer.outputs, layer.inputs),
         {1, layer.outputs},
         {kBlockRows, layer.outputs},
         {kBlockRows, layer.outputs}});
  }
  for (std::int64_t i = 0; i < kBlockRows; ++i) ones_(i, 0) = 1;
}

double Network::Bytes(const Layers& layers) {
  const std::int64_t units = layers.coordinates() - layers.weights();
  return 2.0 * sizeof(float) * static_cast<double>(layers.weights() + 2 * kBlockRows * units);
}

int Network::ThreadsFor(std::int64_t rows) const {
  constexpr double kRowOverhead = 3000;  // A loss costs about as much as this many weights.
  constexpr double kWorkPerThread = 3e5;
  const double work = static_cast<double>(rows) * (work_per_row_ + kRowOverhead);
  return static_cast<int>(std::clamp<double>(work / kWorkPerThread, 1, threads_));
}

double Network::Pass(Rows rows, In point, RowMap map, Sum sum) {
  const bool goes_back = !sum.values.empty();
  const std::int64_t count = std::ssize(rows);
  const int threads = ThreadsFor(std::min(count, kBlockRows));
  OnThreads(threads, [&](int thread) { Load(point, goes_back, thread, threads); });
  double loss = 0;
  // Even with no rows there is a block, which may have to overwrite the sum.
  const std::int64_t blocks = std::max<std::int64_t>(1, (count + kBlockRows - 1) / kBlockRows);
  for (std::int64_t number = 0; number < blocks; ++number) {
    const Rows block = Part(rows, number, blocks);
    OnThreads(threads, [&](int thread) {
      const Range own = PartInStrips(std::ssize(block), thread, threads);
      if (own.size() == 0) return;
      Forward(block, own, point);
      Judge(own, block.data() - rows.data(), map);
      if (goes_back) Backward(own);
    });
    loss += std::accumulate(losses_.begin(), losses_.begin() + std::ssize(block), 0.0);
    if (!goes_back) continue;
    OnThreads(threads, [&](int thread) { Collect(block, sum, thread, threads); });
    if (matrix_.sparse()) CollectSparse(block, sum);
    sum.adds = true;
  }
  return loss;
}

std::vector<double> Network::Scores(Rows rows, In point) {
  const std::int64_t outputs = stages_.back().layer.outputs;
  std::vector<double> scores(rows.size() * outputs);
  const auto keep = [&](std::int64_t i, const double* values) {
    std::copy_n(values, outputs, &scores[i * outputs]);
    return 0.0;
  };
  Pass(rows, point, keep, {});
  return scores;
}

void Network::Load(In point, bool goes_back, int thread, int threads) {
  for (std::size_t depth = 0; depth < stages_.size(); ++depth) {
    Stage& stage = stages_[depth];
    if (thread == 0) Narrow(&point[stage.layer.first_bias], {0, 1}, stage.bias);
    if (TakesSparseRows(depth)) continue;
    const Range inputs = PartInStrips(stage.layer.inputs, thread, threads);
    Narrow(&point[stage.layer.first_weight], inputs, stage.weights);
    if (goes_back && depth > 0) Transpose(stage.weights, inputs, stage.transposed);
  }
}

const PackedMatrix& Network::InputsOf(std::size_t depth) const {
  return depth == 0 ? dense_rows_ : stages_[depth - 1].values;
}

// values = f(inputs W + b)
void Network::Forward(Rows block, Range rows, In point) {
  if (!matrix_.sparse()) Gather(matrix_, block, rows, dense_rows_);
  for (std::size_t depth = 0; depth < stages_.size(); ++depth) {
    Stage& stage = stages_[depth];
    if (TakesSparseRows(depth)) {
      const Rows own = block.subspan(rows.begin, rows.size());
      const auto outputs = static_cast<int>(stage.layer.outputs);
      SparseScores(matrix_, own, own, point.data(), outputs, &spread_[rows.begin * outputs]);
      Narrow(spread_.data(), rows, stage.values);
    } else {
      Multiply(InputsOf(depth), stage.weights, rows, stage.values);
    }
    const bool last = depth + 1 == stages_.size();
    Activate(last ? Activation::kIdentity : activation_, stage.bias, rows, stage.values);
  }
}

// The block begins with the row `first` of the pass.
void Network::Judge(Range rows, std::int64_t first, RowMap map) {
  Stage& last = stages_.back();
  Widen(last.values, rows, scores_.data());
  for (std::int64_t i = rows.begin; i < rows.end; ++i) {
    losses_[i] = map(first + i, &scores_[i * last.layer.outputs]);
  }
  Narrow(scores_.data(), rows, last.slopes);
}

// slopes before = (slopes W') f'
void Network::Backward(Range rows) {
  for (std::size_t depth = stages_.size() - 1; depth > 0; --depth) {
    Stage& before = stages_[depth - 1];
    Multiply(stages_[depth].slopes, stages_[depth].transposed, rows, before.slopes);
    ChainActivation(activation_, before.values, rows, before.slopes);
  }
  if (matrix_.sparse()) Widen(stages_.front().slopes, rows, spread_.data());
}

// The gradient of W is inputs' slopes. Where the inputs are sparse, this only clears its place.
void Network::Collect(Rows block, const Sum& sum, int thread, int threads) {
  for (std::size_t depth = 0; depth < stages_.size(); ++depth) {
    const PackedMatrix& slopes = stages_[depth].slopes;
    const Layer& layer = stages_[depth].layer;
    const Range inputs = PartInStrips(layer.inputs, thread, threads);
    double* const weights = &sum.values[layer.first_weight];
    if (!TakesSparseRows(depth)) {
      MultiplyTransposed(InputsOf(depth), slopes, std::ssize(block), inputs, sum.adds, weights);
    } else if (!sum.adds) {
      std::fill_n(weights + inputs.begin * layer.outputs, inputs.size() * layer.outputs, 0.0);
    }
    if (thread > 0) continue;  // The first thread never has more strips than another.
    MultiplyTransposed(ones_, slopes, sum.biases ? std::ssize(block) : 0, {0, 1}, sum.adds,
                       &sum.values[layer.first_bias]);
  }
}

void Network::CollectSparse(Rows block, const Sum& sum) {
  SparseAccumulate(matrix_, block, {}, spread_.data(),
                   static_cast<int>(stages_.front().layer.outputs), sum.values.data());
}

}  // namespace unisum
