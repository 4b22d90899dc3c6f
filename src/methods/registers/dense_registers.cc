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

DenseRegisters::TwoTerms DenseRegisters::Reduce(const Combination& combination,
                                                Vector& scratch) const {
  TwoTerms terms;
  for (int index = 0; index < std::ssize(entries()); ++index) {
    if (combination[index] == 0) continue;
    if (terms.second.vector != nullptr) {
      space_.Assign(scratch, terms.Sum());
      terms.first = {1, &scratch};
    }
    (terms.first.vector == nullptr ? terms.first : terms.second) = {combination[index],
                                                                    &vectors_[index]};
  }
  if (terms.first.vector == nullptr) terms.first.vector = vectors_.data();
  if (terms.second.vector == nullptr) terms.second.vector = terms.first.vector;
  return terms;
}

const Vector& DenseRegisters::Evaluate(const Combination& combination, Vector& scratch) const {
  const TwoTerms terms = Reduce(combination, scratch);
  if (terms.first.factor == 1 && terms.second.factor == 0) return *terms.first.vector;
  space_.Assign(scratch, terms.Sum());
  return scratch;
}

void DenseRegisters::Set(const Register& target, const Combination& value, Part part) {
  const TwoTerms terms = Reduce(value, scratch_[0]);
  Vector& vector = vectors_[target.index];
  if (part == Part::kAll) return space_.Assign(vector, terms.Sum());
  const Eigen::Index first = part == Part::kFree ? space_.penalised() : 0;
  const Eigen::Index count = part == Part::kFree ? space_.free() : space_.penalised();
  vector.segment(first, count) = terms.Sum().segment(first, count);
}

void DenseRegisters::Prox(const Register& target, const Combination& point,
                          const Combination& slope, double curvature) {
  context_.regulariser.Prox(Evaluate(point, scratch_[0]), Evaluate(slope, scratch_[1]), curvature,
                            vectors_[target.index]);
}

void DenseRegisters::Descend(const Register& point, double step) {
  Vector& vector = vectors_[point.index];
  Vector& slope = vectors_[gradient().index];
  space_.Weights(slope) += context_.regulariser.Subgradient(space_.Weights(vector));
  context_.regulariser.Project(vector -= step * slope);
}

double DenseRegisters::Dot(const TwoTerms& left, const TwoTerms& right, Part part) const {
  double sum = 0;
  if (part != Part::kFree)
    sum += space_.Dot(left.Sum().head(space_.penalised()), right.Sum().head(space_.penalised()));
  if (part != Part::kWeights) {
    sum += space_.Dot(left.Sum().tail(space_.free()), right.Sum().tail(space_.free())) /
           context_.calibration.intercept_step;
  }
  return sum;
}

double DenseRegisters::Dot(const Combination& left, const Combination& right, Part part) {
  return Dot(Reduce(left, scratch_[0]), Reduce(right, scratch_[1]), part);
}

double DenseRegisters::PenaltySlope(const Register& point, const Combination& along) {
  return space_.Dot(context_.regulariser.Subgradient(space_.Weights(vectors_[point.index])),
                    Reduce(along, scratch_[0]).Sum().head(space_.penalised()));
}

void DenseRegisters::Mean(Oracle::SummandId summand, const Combination& at, Vector& mean) {
  space_.Resize(mean);
  context_.oracle.Mean(summand, context_.oracle.NextBatch(), Evaluate(at, scratch_[0]), mean);
  mean.tail(space_.free()) *= context_.calibration.intercept_step;
}

double DenseRegisters::Draw(Oracle::SummandId summand, const Combination& at,
                            const Combination& along) {
  Vector& slope = vectors_[gradient().index];
  Mean(summand, at, slope);
  if (along.isZero(0)) return 0;
  return Dot({{1, &slope}, {0, &slope}}, Reduce(along, scratch_[0]), Part::kAll);
}

double DenseRegisters::DrawAnother(Oracle::SummandId summand, const Combination& at) {
  Vector& slope = vectors_[gradient().index];
  Mean(summand, at, last_gradient_);
  slope.swap(last_gradient_);
  const TwoTerms change{{1, &slope}, {-1, &last_gradient_}};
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
