#include "data/formats/columnar/agreed_columns.h"

#include <algorithm>

#include "data/column_names.h"
#include "support/messages.h"

namespace unisum::columnar {
namespace {

// A type that holds the cells of both exactly.
std::string CommonFormat(const std::string& a, const std::string& b) {
  const auto both_among = [&](std::string_view letters) {
    return a.size() == 1 && b.size() == 1 && letters.find(a) != letters.npos &&
           letters.find(b) != letters.npos;
  };
  return a == b ? a : both_among("cCsSiIl") ? "l" : both_among("cCsSiIfg") ? "g" : "u";
}

bool Tells(const AgreedColumns& columns, std::size_t at, bool sampled) {
  const table::Declared& column = columns.declared[at];
  if (columns.families[at] == Type().Family()) return false;
  return !sampled || column.width > 0 || !column.first_cells.empty();
}

void Merge(AgreedColumns later, bool sampled, AgreedColumns& all) {
  if (all.declared.empty()) return std::swap(all, later);
  const std::vector<std::int64_t> paired = all.Paired(later.declared);
  for (std::size_t from = 0; from < paired.size(); ++from) {
    const std::int64_t to = paired[from];
    if (to == kNoFeature || later.families[from] == Type().Family()) continue;
    table::Declared& column = all.declared[to];
    const bool only_nulls = all.families[to] == Type().Family();
    std::string format = later.declared[from].format;
    if (!only_nulls) format = CommonFormat(column.format, format);
    if (only_nulls || (!Tells(all, to, sampled) && Tells(later, from, sampled))) {
      later.declared[from].name = column.name;
      column = std::move(later.declared[from]);
      all.families[to] = later.families[from];
      all.witnesses[to] = later.witnesses[from];
    }
    column.format = format;
  }
}

}  // namespace

std::vector<std::int64_t> AgreedColumns::Paired(const std::vector<table::Declared>& others) const {
  const auto names_of = [](const std::vector<table::Declared>& columns) {
    std::vector<std::string> names(columns.size());
    std::ranges::transform(columns, names.begin(), &table::Declared::name);
    return names;
  };
  return PairByName(names_of(others), names_of(declared));
}

AgreedColumns AgreedColumns::Of(Comm& comm, const ReadRequest& request,
                                FunctionRef<Part&(std::int64_t)> open) {
  const bool sampled = !request.schema || request.schema->fields.empty();
  AgreedColumns own;
  Together(comm, [&] {
    const Range share = unisum::Part(std::ssize(request.parts), comm.rank(), comm.size());
    for (std::int64_t number = share.begin; number < share.end; ++number) {
      Part& part = open(number);
      bool wants_cells = own.declared.empty();
      for (std::size_t at = 0; at < own.declared.size(); ++at) {
        const bool lacks_width =
            own.declared[at].kind == Field::Kind::kVector && own.declared[at].width == 0;
        wants_cells |= lacks_width || own.families[at] == Type().Family();
      }
      AgreedColumns one{.declared = part.Columns(request, sampled && wants_cells)};
      for (const Type& type : part.types()) one.families.push_back(type.Family());
      one.witnesses.assign(one.declared.size(), number);
      Merge(std::move(one), sampled, own);
    }
  });
  if (comm.size() == 1) return own;
  AgreedColumns all;
  for (AgreedColumns& of_rank : AllGatherMessages(comm, own))
    Merge(std::move(of_rank), sampled, all);
  return all;
}

}  // namespace unisum::columnar
