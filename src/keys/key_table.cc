#include "keys/key_table.h"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <exception>

#include "support/agreement.h"

namespace unisum {
namespace {

std::vector<Column> Concatenated(Keys first, Keys second) {
  std::vector<Column> both(first.size() + second.size());
  std::ranges::copy(second, std::ranges::copy(first, both.begin()).out);
  return both;
}

void SendRows(Comm& comm, const KeyTable& table, Range rows, int to) {
  comm.Send(std::as_bytes(Keys(table.keys).subspan(rows.begin, rows.size())), to);
  const std::span values(table.values);
  comm.Send(std::as_bytes(values.subspan(rows.begin * table.width, rows.size() * table.width)), to);
}

void ReceiveRows(Comm& comm, KeyTable& table, std::int64_t count, int from) {
  table.keys.resize(table.keys.size() + count);
  table.values.resize(table.keys.size() * table.width);
  comm.Receive(std::as_writable_bytes(std::span(table.keys).last(count)), from);
  comm.Receive(std::as_writable_bytes(std::span(table.values).last(count * table.width)), from);
}

void SortByKey(const KeyTable& unsorted, KeyTable& sorted) {
  std::vector<std::uint64_t> order(unsorted.size());
  for (std::size_t i = 0; i < order.size(); ++i)
    order[i] = std::uint64_t{unsorted.keys[i]} << 32 | i;
  hwy::Sorter()(order.data(), order.size(), hwy::SortAscending());
  sorted.keys.resize(unsorted.keys.size());
  sorted.values.resize(unsorted.values.size());
  for (std::int64_t i = 0; i < sorted.size(); ++i) {
    sorted.keys[i] = order[i] >> 32;
    std::ranges::copy(unsorted.row(order[i] & UINT32_MAX), sorted.row(i).begin());
  }
}

}  // namespace

void KeyTable::Append(Column key, std::span<const double> numbers) {
  if (std::ranges::all_of(numbers, [&](double number) { return number == fill; })) return;
  keys.push_back(key);
  for (const double number : numbers) values.push_back(number);
}

void KeyTable::Append(const KeyTable& later) {
  keys.insert(keys.end(), later.keys.begin(), later.keys.end());
  values.insert(values.end(), later.values.begin(), later.values.end());
}

void KeyTable::Clear() {
  keys.clear();
  values.clear();
}

std::vector<double> KeyTable::Dense(std::int64_t limit) const {
  std::vector<double> dense(limit * width, fill);
  for (std::int64_t i = 0; i < size(); ++i)
    std::ranges::copy(row(i), dense.begin() + std::int64_t{keys[i]} * width);
  return dense;
}

std::vector<double> KeyTable::At(Keys wanted) const {
  std::vector<double> found(wanted.size() * width, fill);
  for (std::int64_t w = 0, i = 0; w < std::ssize(wanted); ++w) {
    while (i < size() && keys[i] < wanted[w]) ++i;
    if (i < size() && keys[i] == wanted[w]) std::ranges::copy(row(i), found.begin() + w * width);
  }
  return found;
}

KeyLookup::KeyLookup(Comm& comm, Keys offered, Keys wanted, std::int64_t limit)
    : wanted_(std::ssize(wanted)),
      offers_(comm.size()),
      directory_(comm, comm.size(), Concatenated(offered, wanted), limit) {
  for (const Column key : offered)
    ++offers_[KeyDirectory::HomeOfBlock(key / KeyDirectory::kKeysPerBlock, comm.size())];
  offers_ = Transposed(comm, offers_);
}

std::vector<double> KeyLookup::operator()(const KeyTable& offer) const {
  const int width = offer.width;
  std::vector<double> values = offer.values;
  values.resize(values.size() + wanted_ * width);
  std::vector<double> by_slot(directory_.slots().size() * width, offer.fill);
  const Pages<double> arrived = directory_.Submit<double>(values, width);
  for (int rank = 0; rank < std::ssize(offers_); ++rank) {
    const std::int64_t first = directory_.arrivals()[rank].begin;
    for (std::int64_t at = first; at < first + offers_[rank]; ++at) {
      const std::int64_t slot = directory_.slots().slots()[at];
      std::copy_n(arrived.begin() + at * width, width, by_slot.begin() + slot * width);
    }
  }
  directory_.Reply<double>(values, width,
                           [&](std::int64_t slot, int k) { return by_slot[slot * width + k]; });
  return {values.end() - wanted_ * width, values.end()};
}

std::vector<double> LookUp(Comm& comm, const KeyTable& offer, Keys wanted, std::int64_t limit) {
  return comm.size() == 1 ? offer.At(wanted) : KeyLookup(comm, offer.keys, wanted, limit)(offer);
}

void SumByKey(Comm& comm, KeyTable& table, std::int64_t limit) {
  if (comm.size() == 1) return;
  const KeyDirectory directory(comm, comm.size(), table.keys, limit);
  const Pages<double> terms = directory.Submit<double>(table.values, table.width);
  std::vector<double> sums(directory.slots().size() * table.width);
  for (const double* term = terms.data(); const std::int64_t slot : directory.slots().slots()) {
    for (int k = 0; k < table.width; ++k) sums[slot * table.width + k] += *term++;
  }
  directory.Reply<double>(table.values, table.width,
                          [&](std::int64_t slot, int k) { return sums[slot * table.width + k]; });
}

// A piece ends at the first key at which some rank has given its share.
void GatherInPieces(Comm& comm, const KeyTable& own, PieceVisitor visit) {
  if (comm.size() == 1) return visit(own);
  const std::int64_t share = 1 + kValuesPerTablePiece / std::max(own.width, 1) / comm.size();
  KeyTable received{.width = own.width, .fill = own.fill};
  KeyTable piece = received;
  Range rows;
  for (std::int64_t end = 0; end < INT64_MAX;) {
    rows.begin = rows.end;
    end = rows.begin + share < own.size() ? std::int64_t{own.keys[rows.begin + share]} : INT64_MAX;
    end = std::ranges::min(FromAllRanks(comm, end));
    rows.end = std::lower_bound(own.keys.begin(), own.keys.end(), end) - own.keys.begin();
    const std::vector<std::int64_t> counts = FromAllRanks(comm, rows.size());
    if (!comm.is_coordinator()) {
      SendRows(comm, own, rows, 0);
      continue;
    }
    received.keys.assign(own.keys.begin() + rows.begin, own.keys.begin() + rows.end);
    received.values.assign(own.values.begin() + rows.begin * own.width,
                           own.values.begin() + rows.end * own.width);
    for (int rank = 1; rank < comm.size(); ++rank) ReceiveRows(comm, received, counts[rank], rank);
    SortByKey(received, piece);
    visit(piece);
  }
}

void ScatterInPieces(Comm& comm, int ranks, PieceSource source, KeyTable& own) {
  std::int64_t count = 0;  // Of the rows that follow; 0 ends the table.
  if (!comm.is_coordinator()) {
    if (comm.rank() >= ranks) return;
    while (comm.Receive(BytesOf(count), 0), count > 0) ReceiveRows(comm, own, count, 0);
    return;
  }
  int to = 0;
  source([&](const KeyTable& piece) {
    if ((count = piece.size()) == 0) return;
    if (to == 0) {
      own.Append(piece);
    } else {
      comm.Send(BytesOf(count), to);
      SendRows(comm, piece, {0, count}, to);
    }
    to = (to + 1) % ranks;
  });
  count = 0;
  for (int rank = 1; rank < ranks; ++rank) comm.Send(BytesOf(count), rank);
}

KeyTable DealTable(Comm& comm, int ranks, PieceSource source, KeyTable empty) {
  std::exception_ptr failure;
  const auto guarded = [&](PieceVisitor visit) {
    try {
      source(visit);
    } catch (...) {
      failure = std::current_exception();
    }
  };
  ScatterInPieces(comm, ranks, guarded, empty);
  Together(comm, [&] {
    if (failure) std::rethrow_exception(failure);
  });
  return empty;
}

}  // namespace unisum
