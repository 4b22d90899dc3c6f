#include "data/formats/table/derivations.h"

#include <algorithm>
#include <cmath>

#include "support/interval.h"

namespace unisum::table {
namespace {

// No bin is empty, so there are fewer than were asked for if values recur.
std::vector<double> EdgesOfBins(Comm& comm, std::vector<WeightedValue> values, int bins) {
  double greatest = -kInfinity;
  for (const WeightedValue& one : values) greatest = std::max(greatest, one.value);
  greatest = MaxOverRanks(comm, greatest);
  std::vector<double> edges = Quantiles(comm, std::move(values), bins);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  std::erase_if(edges, [=](double edge) { return edge >= greatest; });
  for (double& edge : edges) edge += 0.0;  // -0 becomes 0.
  return edges;
}

}  // namespace

DerivationTally::DerivationTally(const Schema& schema, std::span<const int> bins, int threads) {
  const Slots slots(schema);
  numbers_ = slots.numbers;
  for (std::size_t at = 0; at < schema.fields.size(); ++at) {
    const Field& field = schema.fields[at];
    if (field.kind == Field::Kind::kText)
      texts_.push_back({at, ColumnCalled(at, field.name), std::vector<TermCounts>(threads)});
    if (field.kind != Field::Kind::kNumber || bins[at] == 0) continue;
    binned_.push_back({at, slots.of_field[at].slot, bins[at]});
    binned_.back().values.resize(threads);
  }
}

void DerivationTally::Add(const CellBlock& block, int thread) {
  if (block.rows == 0) return;
  for (Binned& column : binned_) {
    for (std::int64_t row = 0; row < block.rows; ++row) {
      const WeightedValue one{block.numbers[row * numbers_ + column.slot], block.Weight(row)};
      if (!std::isnan(one.value) && one.weight > 0) column.values[thread].push_back(one);
    }
  }
  for (std::size_t slot = 0; slot < texts_.size(); ++slot) {
    texts_[slot].counts[thread].Add(block.texts[slot],
                                    [&](std::int64_t row) { return block.Exposed(row); });
  }
}

Derivations DerivationTally::Agree(Comm& comm, const std::string& path) && {
  Derivations all;
  for (Binned& column : binned_) {
    std::vector<WeightedValue> values;
    for (std::vector<WeightedValue>& more : column.values) {
      values.insert(values.end(), more.begin(), more.end());
      more = std::vector<WeightedValue>();
    }
    all.edges[column.field] = EdgesOfBins(comm, std::move(values), column.bins);
  }
  for (Text& text : texts_) {
    all.vocabularies[text.field] = std::make_shared<const Vocabulary>(
        TermCounts::Agree(comm, text.counts, path + ": " + text.name));
  }
  return all;
}

}  // namespace unisum::table
