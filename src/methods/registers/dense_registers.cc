#include "methods/registers/dense_registers.h"

namespace unisum {

void DenseRegisters::Start(const Vector& point) {
  for (std::size_t index = 0; index < entries().size(); ++index) {
    const Role role = entries()[index].role;
    vectors_[index] = role == Role::kPoint || role == Role::kStart ? point : space_.Zero();
  }
}

void DenseRegisters::Load(const Register& target, const Vector& point) {
  space_.Assign(vectors_[target.index], point);
}

void DenseRegisters::LoadGradient(const Register& target, const Vector& gradient) {
  Load(target, gradient);
  vectors_[target.index].tail(space_.free()) *= context_.calibration.intercept_step;
}

Range DenseRegisters::RangeOf(Part part) const {
  return {part == Part::kFree ? space_.penalised() : 0,
          part == Part::kWeights ? space_.penalised() : space_.size()};
}

TwoTerms DenseRegisters::Reduce(const Combination& combination, Vector& scratch) const {
  const double* const any = vectors_[0].data();
  TwoTerms terms{0, any, 0, any};
  for (int index = 0; index < std::ssize(entries()); ++index) {
    if (combination[index] == 0) continue;
    if (terms.b != 0) {
      Store(terms, scratch);
      terms = {1, scratch.data()};
    }
    terms.y = vectors_[index].data();
    if (terms.a == 0) terms.x = terms.y;
    (terms.a == 0 ? terms.a : terms.b) = combination[index];
  }
  return terms;
}

void DenseRegisters::Store(const TwoTerms& terms, Vector& vector, Part part) const {
  space_.Resize(vector);
  const Range range = RangeOf(part);
  space_.InPieces(range.size(), [&](Eigen::Index first, Eigen::Index count) {
    Combine(terms.From(range.begin + first), count, vector.data() + range.begin + first);
  });
}

const Vector& DenseRegisters::Evaluate(const Combination& combination, Vector& scratch) const {
  const TwoTerms terms = Reduce(combination, scratch);
  for (int index = 0; terms.b == 0 && index < std::ssize(entries()); ++index) {
    if (combination[index] == 1) return vectors_[index];
  }
  Store(terms, scratch);
  return scratch;
}

void DenseRegisters::Set(const Register& target, const Combination& value, Part part) {
  Store(Reduce(value, scratch_[0]), vectors_[target.index], part);
}

void DenseRegisters::Prox(const Register& target, const Combination& point,
                          const Combination& slope, double curvature) {
  const Regulariser& regulariser = context_.regulariser;
  if (!regulariser.smooth() || !regulariser.uniform() || curvature == 0) {
    return regulariser.Prox(Evaluate(point, scratch_[0]), Evaluate(slope, scratch_[1]), curvature,
                            vectors_[target.index]);
  }
  // The step is then one more combination.
  TwoTerms terms = Reduce(point - slope / curvature, scratch_[0]);
  Store(terms, vectors_[target.index], Part::kFree);
  const double shrinkage = curvature / (curvature + regulariser.strong_convexity());
  terms.a *= shrinkage;
  terms.b *= shrinkage;
  Store(terms, vectors_[target.index], Part::kWeights);
}

void DenseRegisters::Descend(const Register& point, double step) {
  Vector& vector = vectors_[point.index];
  Vector& slope = vectors_[gradient().index];
  context_.regulariser.AddSubgradient(vector, slope);
  context_.regulariser.Project(vector -= step * slope);
}

double DenseRegisters::Dot(const TwoTerms& left, const TwoTerms& right, Part part) const {
  const Range range = RangeOf(part);
  return space_.SumOfPieces(range.size(), [&](Eigen::Index first, Eigen::Index count) {
    const Eigen::Index begin = range.begin + first;
    const Eigen::Index weights = std::clamp<Eigen::Index>(space_.penalised() - begin, 0, count);
    double free = 0;
    for (Eigen::Index j = begin + weights; j < begin + count; ++j) free += left[j] * right[j];
    return free / context_.calibration.intercept_step +
           (weights > 0 ? DotOfCombinations(left.From(begin), right.From(begin), weights) : 0);
  });
}

double DenseRegisters::Dot(const Combination& left, const Combination& right, Part part) {
  return Dot(Reduce(left, scratch_[0]), Reduce(right, scratch_[1]), part);
}

double DenseRegisters::PenaltySlope(const Register& point, const Combination& along) {
  Vector& slopes = scratch_[1];
  space_.Assign(slopes, Vector::Zero(space_.size()));
  context_.regulariser.AddSubgradient(vectors_[point.index], slopes);
  return space_.Dot(space_.Weights(slopes), space_.Weights(Evaluate(along, scratch_[0])));
}

void DenseRegisters::Mean(Oracle::SummandId summand, const Combination& at, Vector& mean) {
  space_.Resize(mean);
  context_.oracle.Mean(summand, context_.oracle.NextBatch(), Evaluate(at, scratch_[0]), mean);
  mean.tail(space_.free()) *= context_.calibration.intercept_step;
}

double DenseRegisters::Draw(Oracle::SummandId summand, const Combination& at,
                            const Combination& along) {
  Mean(summand, at, vectors_[gradient().index]);
  return along.isZero(0) ? 0 : Dot(gradient(), along, Part::kAll);
}

double DenseRegisters::DrawAnother(Oracle::SummandId summand, const Combination& at) {
  Vector& slope = vectors_[gradient().index];
  Mean(summand, at, last_gradient_);
  slope.swap(last_gradient_);
  const TwoTerms change{1, slope.data(), -1, last_gradient_.data()};
  return Dot(change, change, Part::kAll);
}

bool DenseRegisters::Serialize(State& state) {
  for (std::size_t index = 0; index < entries().size(); ++index) {
    if (!entries()[index].name.empty()) state(entries()[index].name, vectors_[index]);
    // Format 1 leaves a vector empty until it is used.
    if (state.loading() && vectors_[index].size() == 0) vectors_[index] = space_.Zero();
  }
  return state.loading();
}

}  // namespace unisum
