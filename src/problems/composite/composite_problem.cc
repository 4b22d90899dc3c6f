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
      origin_(std::move(origin)),
      memo_(std::max(inner_->sizes().memo, outer_->sizes().memo)) {}

double CompositeProblem::AddGradient(Rows rows, In point, Out gradient, Keys /*touched*/) {
  const std::int64_t size = inner_->sizes().outputs;
  Average(*inner_, point, size, inner_mean_);
  Average(*outer_, OuterInput(Span(inner_mean_), point), outer_->sizes().term(), outer_mean_);
  if (!gradient.empty()) {
    AddDirectSlopes(Span(outer_mean_), static_cast<double>(rows.size()), gradient);
    const auto pull = [&] {
      for (const Row row : rows) {
        inner_->Remember(row, point, memo_.data());
        inner_->Pull(row, memo_.data(), Span(outer_mean_).subspan(1, size), gradient);
      }
    };
    Together(comm_, pull);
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
void CompositeProblem::Average(Level& level, In at, std::int64_t size, Vector& mean) {
  mean.setZero(size);
  Together(comm_, [&] {
    const std::int64_t own_rows = level.sizes().own_rows();
    for (Row row = 0; row < own_rows; ++row) {
      level.Remember(row, at, memo_.data());
      level.Add(row, memo_.data(), 1, Span(mean));
    }
  });
  comm_.AllSum(Span(mean));
  mean /= static_cast<double>(level.sizes().rows);
}

}  // namespace unisum
