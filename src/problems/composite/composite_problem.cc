#include "problems/composite/composite_problem.h"

#include "support/agreement.h"

namespace unisum {
namespace {

ProblemTraits Completed(ProblemTraits traits, const Level& inner) {
  traits.compositional = true;
  traits.smoothness = SmoothnessSource::kWhole;
  traits.rows = inner.sizes().rows;
  return traits;
}

}  // namespace

void Level::Pull(Row row, const double* memo, In slopes, Out gradient) {
  term_.assign(sizes_.term(), 0.0);
  Add(row, memo, 1, term_);
  for (std::int64_t k = 0; k < sizes_.outputs; ++k) {
    AsVector(gradient) +=
        slopes[k] * Vector::Map(&term_[sizes_.outputs + k * sizes_.inputs], sizes_.inputs);
  }
}

Level::Sizes SingleFunction(const Comm& comm, std::int64_t inputs, int memo) {
  return {1, RowDeal::Block(0, comm.is_coordinator() ? 1 : 0), inputs, 1, memo};
}

CompositeProblem::CompositeProblem(Comm& comm, const ProblemTraits& traits,
                                   std::unique_ptr<Level> inner, std::unique_ptr<Level> outer,
                                   Vector origin)
    : OpaqueProblem(Completed(traits, *inner), inner->sizes().deal),
      comm_(comm),
      inner_(std::move(inner)),
      outer_(std::move(outer)),
      origin_(std::move(origin)) {}

double CompositeProblem::AddGradient(Rows rows, In point, Out gradient, Keys /*touched*/) {
  const std::int64_t size = inner_->sizes().outputs;
  Average(*inner_, inner_sweep_, point, size, inner_mean_);
  Average(*outer_, outer_sweep_, OuterInput(Span(inner_mean_), point), outer_->sizes().term(),
          outer_mean_);
  if (!gradient.empty()) {
    AddDirectSlopes(Span(outer_mean_), static_cast<double>(rows.size()), gradient);
    const auto pull = [&](Row row, double* memo, Out sum) {
      inner_->Remember(row, point, memo);
      inner_->Pull(row, memo, Span(outer_mean_).subspan(1, size), sum);
    };
    Together(comm_, [&] { inner_sweep_.OverAllRows(gradient, pull); });
  }
  return comm_.is_coordinator() ? outer_mean_[0] * static_cast<double>(traits().rows) : 0;
}

In CompositeProblem::OuterInput(In inner, In point) {
  const std::int64_t size = inner_->sizes().outputs;
  if (outer_->sizes().inputs == size) return inner.first(size);
  outer_input_.resize(outer_->sizes().inputs);
  outer_input_ << AsVector(inner.first(size)), AsVector(point);
  return Span(outer_input_);
}

void CompositeProblem::AddDirectSlopes(In outer, double factor, Out gradient) const {
  const std::int64_t size = inner_->sizes().outputs;
  if (outer_->sizes().inputs > size)
    AsVector(gradient) += factor * AsVector(outer.subspan(1 + size, gradient.size()));
}

// Of the terms' first `size` numbers.
void CompositeProblem::Average(Level& level, LevelSweep& sweep, In at, std::int64_t size,
                               Vector& mean) {
  mean.setZero(size);
  const auto add = [&](Row row, double* memo, Out sum) {
    level.Remember(row, at, memo);
    level.Add(row, memo, 1, sum);
  };
  Together(comm_, [&] { sweep.OverAllRows(Span(mean), add); });
  comm_.AllSum(Span(mean));
  mean /= static_cast<double>(level.sizes().rows);
}

}  // namespace unisum
