#include "problems/network/initialisation.h"

#include <algorithm>
#include <cmath>

#include "support/random.h"
#include "support/threads.h"

namespace unisum {
namespace {

// To a whole number nearby. Tidy data land on halves, so the border lies where they never do.
double Round(double value) { return std::floor(value + 1 / std::sqrt(5.0)); }

// Of the values that are not 0.
struct InputMoments {
  double count = 0;
  double sum = 0;
  double squares = 0;

  void Add(double value, double weight = 1) {
    count += value != 0 ? weight : 0;
    sum += weight * value;
    squares += weight * value * value;
  }

  Standard Over(double rows, bool centres) const {
    if (!(squares > 0 && std::isfinite(squares))) return {};
    const auto scale_of = [](double square) { return std::exp2(Round(std::log2(square) / 2)); };
    const double mean = sum / rows;
    const double variance = squares / rows - mean * mean;
    // Single precision sees next to nothing of so small a spread.
    const bool constant = variance < 1e-10 * mean * mean;
    if (!centres || constant) return {0, scale_of(squares / count), true};
    const double scale = scale_of(variance);
    return {Round(16 * mean / scale) * scale / 16, scale, true};
  }
};

// Threads share out the columns of a dense matrix.
void AddColumns(const MatrixView& matrix, int threads, std::span<InputMoments> columns) {
  if (matrix.sparse()) {
    for (std::int64_t row = 0; row < matrix.rows; ++row) {
      ForEachEntry(matrix, row, [&](Column column, double value) { columns[column].Add(value); });
    }
    return;
  }
  constexpr std::int64_t kValuesPerThread = 1 << 18;
  threads = static_cast<int>(
      std::min<std::int64_t>(threads, 1 + matrix.stored_values() / kValuesPerThread));
  InParallel(threads, [&](int thread) {
    const Range own = Part(matrix.columns, thread, threads);
    std::vector<double> count(own.size());  // Apart, so that the loop is vectorised.
    std::vector<double> sum(own.size());
    std::vector<double> squares(own.size());
    WithDenseValues(matrix, [&, scale = matrix.scale](auto values) {
      for (std::int64_t row = 0; row < matrix.rows; ++row) {
        const auto* const from = values + row * matrix.columns + own.begin;
        for (std::int64_t j = 0; j < own.size(); ++j) {
          const double value = scale * from[j];
          count[j] += value != 0 ? 1.0 : 0.0;
          sum[j] += value;
          squares[j] += value * value;
        }
      }
    });
    for (std::int64_t j = 0; j < own.size(); ++j) {
      columns[own.begin + j] = {count[j], sum[j], squares[j]};
    }
  });
}

}  // namespace

std::vector<Column> Standards::Centred() const {
  std::vector<Column> centred;
  for (Column feature = 0; feature < features.size(); ++feature) {
    if (features[feature].centre != 0) centred.push_back(feature);
  }
  return centred;
}

Standards MeasureStandards(Comm& comm, const Shard& shard, const RowLosses& losses, bool centres,
                           int threads) {
  std::vector<InputMoments> columns(shard.matrix.columns + 1);  // The last is the label.
  AddColumns(shard.matrix, threads, columns);
  const LossTraits& loss = losses.loss().traits();
  for (Row row = 0; row < shard.labels.size(); ++row)
    columns.back().Add(losses[row].target(), losses.weight(row));
  comm.AllSum({&columns.front().count, 3 * columns.size()});
  const InputMoments labels = columns.back();
  columns.pop_back();

  const auto rows = static_cast<double>(shard.total_rows);
  Standards standards;
  double nonzeros = 0;
  for (const InputMoments& column : columns) {
    standards.features.push_back(column.Over(rows, centres && 2 * column.count > rows));
    nonzeros += column.count;
  }
  standards.nonzeros_per_row = nonzeros / rows;
  if (loss.link != Link::kIdentity) {
    const double centre = losses.loss().ScoreOfMean(labels.sum / rows) - losses.TypicalShift(comm);
    standards.scores.centre = centres && std::isfinite(centre) ? Round(16 * centre) / 16 : 0;
  } else if (!loss.classifies) {
    standards.scores = labels.Over(rows, centres);
  }
  return standards;
}

Vector InitialWeights(const Layers& layers, const Standards& standards, std::uint64_t seed) {
  Vector point(layers.coordinates());
  const Draws draws(seed, Purpose::kFirstWeights, 0);
  for (const Layer& layer : layers) {
    const Standard output = &layer == &layers.back() ? standards.scores : Standard{};
    const Out biases = Span(point).subspan(layer.first_bias, layer.outputs);
    std::ranges::fill(biases, output.centre);
    for (std::int64_t j = 0, place = layer.first_weight; j < layer.inputs; ++j) {
      const Standard input =
          &layer == &layers.front() ? standards.features[j] : Standard{.varies = true};
      const double reach =
          std::sqrt(3 / static_cast<double>(layer.inputs)) * output.scale / input.scale;
      for (double& bias : biases) {
        point[place] = input.varies ? reach * (2 * draws.Uniform(place) - 1) : 0;
        bias -= input.centre * point[place++];
      }
    }
  }
  return point;
}

}  // namespace unisum
