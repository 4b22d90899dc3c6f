#include "methods/newton/working_set.h"

namespace unisum {

WorkingSet::WorkingSet(const Context& context)
    : context_(context),
      problem_(context.linear()),
      space_(context.space),
      features_(context.exchange.map().keys_in_use()),
      sweep_(problem_.matrix(), problem_.outputs(), problem_.has_intercept(), problem_.threads()) {
  AnswerWiden();
}

std::int64_t WorkingSet::Mark(const Vector& point, const Vector& urges, std::int64_t newcomers,
                              Vector& marks) const {
  const Space& space = context_.space;
  const Eigen::Index own = space.shape().penalised_keys;
  marks.setOnes(space.shape().keys);
  marks.head(own) =
      (ByKey(point, problem_.outputs()).leftCols(own).array() != 0).colwise().any().cast<double>();
  std::vector<std::uint64_t> codes;
  std::vector<Column> places;
  space.ForEachKey([&](std::int64_t key, std::int64_t place) {
    if (!(urges[place] > 0) || marks[place] != 0) return;
    codes.push_back(RankingCode(urges[place], key));
    places.push_back(place);
  });
  std::vector<std::uint64_t> shuffled = codes;
  const std::uint64_t border = space.NthLargest(shuffled, newcomers);
  for (std::size_t i = 0; i < codes.size(); ++i) marks[places[i]] = codes[i] > border ? 1 : 0;
  for (const Group& group : context_.regulariser.groups()) {
    const auto mark = [&](Eigen::Index j) -> double& { return marks[j / problem_.outputs()]; };
    if (std::ranges::none_of(group.coordinates, mark)) continue;
    for (const Eigen::Index j : group.coordinates) mark(j) = 1;
  }
  return std::llround(space.Sum(marks.head(own)));
}

bool WorkingSet::Narrow(const Vector& marks) {
  constexpr double kMostShare = 0.6;  // A copy costs two passes, and serves five or more.
  const Totals sample = weigh_({}, &marks);
  if (sample[0] > kMostShare * sample[1]) return false;

  context_.oracle.CountEpochs(1);
  marks_ = Span(marks);
  const auto rows = static_cast<double>(context_.oracle.rows());
  share_ = (narrow_({}, &marks)[0] + rows) / (static_cast<double>(problem_.total_values()) + rows);
  space_ =
      context_.space.Selection((marks.array() != 0).count() - context_.space.shape().free_keys());
  features_ = std::llround(space_.Total(static_cast<double>(space_.shape().penalised_keys)));
  return narrowed_ = true;
}

void WorkingSet::Widen() {
  if (!std::exchange(narrowed_, false)) return;
  widen_();
  space_ = context_.space;
  features_ = context_.exchange.map().keys_in_use();
  share_ = 1;
}

// Counts the marked values of some rows, and all their values.
Totals WorkingSet::AnswerWeigh(In marks, Out /*sum*/) {
  const std::int64_t sampled_rows = matrix_.sparse() ? 200 : 1;
  Totals totals{};
  for (const Row row : problem_.SampledRows(sampled_rows)) {
    ForEachEntry(problem_.matrix(), row, [&](Column column, double /*value*/) {
      totals[0] += marks[column];
      totals[1] += 1;
    });
  }
  return totals;
}

Totals WorkingSet::AnswerNarrow(In marks, Out /*sum*/) {
  const Rows rows = problem_.counted_rows();
  plan_ = context_.exchange.Select(marks, marks_);
  slots_.Choose(marks.first(problem_.matrix().columns));
  matrix_ = selection_.Copy(problem_.matrix(), rows, slots_,
                            problem_.sweep().ThreadsFor(std::ssize(rows)));
  sweep_.Rebind(matrix_);
  return {static_cast<double>(matrix_.stored_values())};
}

void WorkingSet::AnswerWiden() {
  plan_ = context_.exchange.all();
  sweep_.Rebind(matrix_ = problem_.matrix());
}

}  // namespace unisum
