#include "problems/space.h"

namespace unisum {
namespace {

// How a vector follows the keys: so many numbers to a key, with or without the free keys.
struct Layout {
  std::int64_t width;
  bool has_free;
};

// A method keeps vectors of all coordinates, of the weights, and of a number for each weight's key.
Layout LayoutOf(const Shape& whole, std::int64_t size) {
  if (size == whole.size()) return {whole.width, true};
  return {size == whole.penalised_size() ? whole.width : 1, false};
}

// Calls visit(first in the whole, first in the slice, count) for all that a server holds.
template <class Visit>
void ForEachRun(const KeyRanges& ranges, int server, Layout layout, const Visit& visit) {
  const Shape slice = ranges.SliceOf(server);
  for (std::int64_t place = 0; place < slice.penalised_keys; ++place) {
    visit(ranges.Key(server, place) * layout.width, place * layout.width, layout.width);
  }
  if (layout.has_free)
    visit(ranges.whole().penalised_size(), slice.penalised_size(),
          slice.size() - slice.penalised_size());
}

Vector Blank(const KeyRanges& ranges, int server, Layout layout) {
  const Shape slice = ranges.SliceOf(server);
  return Vector((layout.has_free ? slice.keys : slice.penalised_keys) * layout.width);
}

Vector Cut(const KeyRanges& ranges, int server, const Vector& whole) {
  const Layout layout = LayoutOf(ranges.whole(), whole.size());
  Vector slice = Blank(ranges, server, layout);
  ForEachRun(ranges, server, layout, [&](auto from, auto to, auto count) {
    slice.segment(to, count) = whole.segment(from, count);
  });
  return slice;
}

}  // namespace

Space::Space(const Shape& whole, int threads, Servers* servers)
    : servers_(servers != nullptr && servers->count() > 1 ? servers : nullptr),
      server_(sliced() && servers->includes_this_rank() ? servers->team().rank() : 0),
      ranges_(whole, sliced() ? servers->count() : 1),
      shape_(ranges_.SliceOf(server_)),
      threads_(threads) {}

Eigen::Index Space::InWhole(Eigen::Index j) const {
  if (j >= penalised()) return whole().penalised_size() + j - penalised();
  return ranges_.Key(server_, j / shape_.width) * shape_.width + j % shape_.width;
}

Vector Space::SliceOf(const Vector& whole) const {
  return sliced() ? Cut(ranges_, server_, whole) : whole;
}

Vector Space::Gather(const Vector& slice) const {
  if (!sliced()) return slice;
  Team& team = servers_->team();
  const auto size = static_cast<std::int64_t>(Total(static_cast<double>(slice.size())));
  if (server_ > 0 && size > 0) team.Send(std::as_bytes(Span(slice)), 0);
  if (server_ > 0 || size == 0) return {};
  const Layout layout = LayoutOf(whole(), size);
  Vector result(size);
  for (int server = 0; server < ranges_.servers(); ++server) {
    Vector part = server == 0 ? slice : Blank(ranges_, server, layout);
    if (server > 0) team.Receive(std::as_writable_bytes(Span(part)), server);
    ForEachRun(ranges_, server, layout, [&](auto to, auto from, auto count) {
      result.segment(to, count) = part.segment(from, count);
    });
  }
  return result;
}

Vector Space::Scatter(const Vector& first_servers) const {
  if (!sliced()) return first_servers;
  Team& team = servers_->team();
  const Eigen::Index size = servers_->Agreed(first_servers.size());
  if (size == 0) return {};
  if (server_ > 0) {
    Vector slice = Blank(ranges_, server_, LayoutOf(whole(), size));
    team.Receive(std::as_writable_bytes(Span(slice)), 0);
    return slice;
  }
  for (int server = 1; server < ranges_.servers(); ++server) {
    const Vector slice = Cut(ranges_, server, first_servers);
    team.Send(std::as_bytes(Span(slice)), server);
  }
  return SliceOf(first_servers);
}

}  // namespace unisum
