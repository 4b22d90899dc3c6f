#include "problems/user_problem.h"

#include <fmt/format.h>

#include <cmath>

#include "problems/composite/composite_problem.h"
#include "problems/penalties/regulariser.h"
#include "support/agreement.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// A NaN from so large an input is the method's divergence, and no fault of the function.
void RefuseNan(bool found, In input, const char* function, int rank, Rows rows) {
  if (!found || !(AsVector(input).array().abs() < 1e100).all()) return;
  throw RunError(
      fmt::format("{} gave a NaN on rank {}, for its row {}{}", function, rank, rows[0],
                  rows.size() > 1 ? fmt::format(" or one of {} others", rows.size() - 1) : ""));
}

class UserProblem : public OpaqueProblem {
 public:
  UserProblem(const FiniteSum& sum, const ProblemTraits& traits, const RowDeal& deal, Vector origin,
              int rank)
      : OpaqueProblem(traits, deal), sum_(sum), origin_(std::move(origin)), rank_(rank) {}

  double AddGradient(Rows rows, In point, Out gradient, Keys /*touched*/) override {
    if (rows.empty()) return 0;
    // In a vector of its own, so that a function may also overwrite it.
    const double value = sum_.add_gradient(rows, point, Span(gradient_.setZero(origin_.size())));
    RefuseNan(std::isnan(value) || (std::isfinite(value) && gradient_.hasNaN()), point,
              "add_gradient", rank_, rows);
    if (!gradient.empty()) AsVector(gradient) += gradient_;
    return value;
  }

  int probes() const override { return 30; }
  Vector Origin() const override { return origin_; }
  std::vector<MatrixPlace> Matrices() const override {
    std::vector<MatrixPlace> matrices;
    for (std::int64_t first = 0; const auto [rows, columns] : sum_.properties.matrices) {
      matrices.push_back({first, rows, columns});
      first += rows * columns;
    }
    return matrices;
  }
  double LossFloor(Rows rows) const override {
    return sum_.properties.lower_bound.value_or(0) * static_cast<double>(rows.size());
  }

 private:
  const FiniteSum& sum_;
  Vector origin_;
  int rank_;
  Vector gradient_;
};

// A user's function need not be defined outside the constraint, where accelerated methods and
// probes of the curvature would take it. There its tangent at the nearest point inside stands in,
// which keeps the bounds that those methods rest on.
template <class Base>
class Confined final : public Base {
 public:
  template <class... Arguments>
  explicit Confined(const std::string& constraint, Arguments&&... arguments)
      : Base(std::forward<Arguments>(arguments)...),
        set_(Space(this->traits().shape), 0, 0, constraint) {}

  double AddGradient(Rows rows, In point, Out gradient, Keys touched) override {
    if (!set_.constrained()) return Base::AddGradient(rows, point, gradient, touched);
    Confine(inside_ = AsVector(point));
    if (gradient.empty()) return Base::AddGradient(rows, Span(inside_), {}, touched);
    const double value =
        Base::AddGradient(rows, Span(inside_), Span(own_.setZero(inside_.size())), touched);
    AsVector(gradient) += own_;
    return inside_ == AsVector(point) ? value : value + own_.dot(AsVector(point) - inside_);
  }

 private:
  void Confine(Vector& point) const override { set_.Project(point); }

  Regulariser set_;
  Vector inside_;
  Vector own_;
};

class UserInner final : public Level {
 public:
  UserInner(const CompositeSum& sum, const Sizes& sizes, int rank)
      : Level(sizes), sum_(sum), rank_(rank) {}

  void Remember(Row row, In at, double* memo) override {
    const Out summary(memo, sizes().memo);
    if (!sum_.summarise) return void(AsVector(summary) = AsVector(at));
    sum_.summarise(row, at, summary);
    RefuseNan(AsVector(summary).hasNaN(), at, "summarise", rank_, {&row, 1});
  }

  void Add(Row row, const double* memo, double factor, Out sum) override {
    const In at(memo, sizes().memo);
    const Out term = Span(term_.setZero(sizes().term()));
    sum_.inner(row, at, term.first(sizes().outputs), term.subspan(sizes().outputs));
    RefuseNan(term_.hasNaN(), at, "inner", rank_, {&row, 1});
    AsVector(sum) += factor * term_.head(std::ssize(sum));
  }

 private:
  const CompositeSum& sum_;
  int rank_;
  Vector term_;
};

// The memo is the whole term.
class UserOuter final : public Level {
 public:
  UserOuter(const CompositeSum& sum, const Sizes& sizes, int rank)
      : Level(sizes), sum_(sum), rank_(rank) {}

  void Remember(Row row, In at, double* memo) override {
    const Out term(memo, sizes().memo);
    AsVector(term).setZero();
    term[0] = sum_.outer(row, at, term.subspan(1));
    RefuseNan(AsVector(term).hasNaN(), at, "outer", rank_, {&row, 1});
  }

  void Add(Row /*row*/, const double* memo, double factor, Out sum) override {
    AsVector(sum) += factor * Vector::Map(memo, std::ssize(sum));
  }

 private:
  const CompositeSum& sum_;
  int rank_;
};

void Require(Comm& comm, bool holds, const char* fault) {
  Together(comm, [&] {
    if (!holds) throw InputError(fault);
  });
}

void RequireSame(Comm& comm, std::int64_t mine, const char* what) {
  const auto [least, most] = std::ranges::minmax(FromAllRanks(comm, mine));
  Refuse(least != most, "{} differs between ranks: {} and {}", what, least, most);
}

struct Numbering {
  std::int64_t total = 0;
  RowDeal deal;
};

Numbering NumberRows(Comm& comm, std::int64_t own) {
  Require(comm, own >= 0 && own <= UINT32_MAX,
          "a rank's number of rows must be from 0 to 2^32 - 1");
  Numbering result;
  const std::vector<std::int64_t> counts = FromAllRanks(comm, own);
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (rank == comm.rank()) result.deal = RowDeal::Block(result.total, own);
    result.total += counts[rank];
  }
  Refuse(result.total == 0, "the sum has no rows on any rank");
  return result;
}

Vector SharedStart(Comm& comm, In start) {
  RequireSame(comm, std::ssize(start), "the number of coordinates");
  Vector origin = AsVector(start);
  comm.Broadcast(std::as_writable_bytes(Span(origin)), 0);
  Refuse(origin.size() == 0 || !origin.allFinite(),
         "the start must have one coordinate or more, all finite");
  return origin;
}

void CheckMatrices(Comm& comm, const Properties& properties, std::int64_t size) {
  std::vector<Properties::Matrix> coordinators = properties.matrices;
  BroadcastArray(comm, coordinators);
  Require(comm, coordinators == properties.matrices, "Properties::matrices differs between ranks");
  for (const auto [rows, columns] : properties.matrices) {
    Refuse(rows < 0 || columns < 0 || (columns > 0 && rows > size / columns),
           "Properties::matrices has a negative size, or more numbers than there are coordinates");
    size -= rows * columns;
  }
}

ProblemTraits TraitsOf(Comm& comm, const Properties& properties, std::int64_t size,
                       std::int64_t rows) {
  RequireSame(comm, properties.unpenalised, "Properties::unpenalised");
  RequireSame(comm, properties.convex ? 1 : 0, "Properties::convex");
  RequireSame(comm, properties.smooth ? 1 : 0, "Properties::smooth");
  RequireSame(comm, properties.lower_bound ? 1 : 0, "having a Properties::lower_bound");
  Require(comm, properties.unpenalised >= 0 && properties.unpenalised <= size,
          "Properties::unpenalised must be from 0 to the number of coordinates");
  CheckMatrices(comm, properties, size);
  return {.shape = {size, 1, size - properties.unpenalised},
          .rows = rows,
          .smooth = properties.smooth,
          .convex = properties.convex,
          .has_floor = properties.lower_bound.has_value()};
}

}  // namespace

std::unique_ptr<Problem> MakeUserProblem(Comm& comm, const FiniteSum& sum, In start,
                                         const std::string& constraint) {
  Require(comm, static_cast<bool>(sum.add_gradient), "the sum has no add_gradient function");
  RequireSame(comm, std::ssize(sum.buffers), "the size of the buffers");
  Vector origin = SharedStart(comm, start);
  const Numbering rows = NumberRows(comm, sum.rows);
  const ProblemTraits traits = TraitsOf(comm, sum.properties, origin.size(), rows.total);
  return std::make_unique<Confined<UserProblem>>(constraint, sum, traits, rows.deal,
                                                 std::move(origin), comm.rank());
}

std::unique_ptr<Problem> MakeUserProblem(Comm& comm, const CompositeSum& sum, In start,
                                         const std::string& constraint) {
  Require(comm, sum.inner && sum.outer && sum.inner_size > 0,
          "the sum needs an inner and an outer function, and an inner_size above 0");
  Require(comm, sum.summarise ? sum.summary_size > 0 : sum.summary_size == 0,
          "summarise and a summary_size above 0 go together");
  RequireSame(comm, sum.inner_size, "inner_size");
  RequireSame(comm, sum.summary_size, "summary_size");
  RequireSame(comm, sum.outer_rows ? 2 : 1, "the number of levels");
  Vector origin = SharedStart(comm, start);
  const Numbering rows = NumberRows(comm, sum.rows);
  const int memo = sum.summarise ? sum.summary_size : static_cast<int>(origin.size());
  const Level::Sizes inner{rows.total, rows.deal, origin.size(), sum.inner_size, memo};
  Level::Sizes outer = SingleFunction(comm, sum.inner_size, static_cast<int>(1 + sum.inner_size));
  if (sum.outer_rows) {
    const Numbering terms = NumberRows(comm, *sum.outer_rows);
    outer.rows = terms.total;
    outer.deal = terms.deal;
  }
  ProblemTraits traits = TraitsOf(comm, sum.properties, origin.size(), rows.total);
  traits.has_floor = sum.properties.lower_bound == 0;
  return std::make_unique<Confined<CompositeProblem>>(
      constraint, comm, traits, std::make_unique<UserInner>(sum, inner, comm.rank()),
      std::make_unique<UserOuter>(sum, outer, comm.rank()), std::move(origin));
}

}  // namespace unisum
