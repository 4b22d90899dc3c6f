#include "methods/newton/hessian.h"

#include <algorithm>
#include <atomic>
#include <bit>

#include "kernels/row_products.h"
#include "support/random.h"
#include "support/threads.h"

namespace unisum {

Hessian::Hessian(const Context& context, WorkingSet& set, BlockCurvature curvature)
    : context_(context),
      problem_(context.linear()),
      set_(set),
      block_curvature_(std::move(curvature)),
      seed_(context.options.method.seed),
      coupled_(problem_.loss().traits().coupled),
      per_row_(1 / static_cast<double>(context_.oracle.rows())),
      workspaces_(problem_.threads()) {}

double Hessian::row_length() const {
  return set_.share() * (static_cast<double>(problem_.total_values()) * per_row_ + 1);
}

void Hessian::Refresh(const UpdateRequest& request) {
  traces_.resize(outputs());
  curved_rows_ = update_(request, {}, Span(traces_))[0];
}

void Hessian::Multiply(const Vector& vector, Vector& product) {
  // A product counts for the share of the matrix that it reads.
  context_.oracle.CountEpochs(set_.share() * curved_rows_ * per_row_);
  space().Resize(product);
  multiply_({}, &vector, &product);
}

void Hessian::Moments(Vector& diagonal, Vector& column) {
  const Eigen::Index size = space().size();
  ResizeOnHugePages(moments_, 2 * size);
  sum_moments_({}, nullptr, &moments_);
  space().Assign(diagonal, per_row_ * moments_(Eigen::seqN(0, size, 2)));
  space().Assign(column, per_row_ * moments_(Eigen::seqN(1, size, 2)));
}

void Hessian::ChooseBlock(const Vector& entries, std::int64_t size) {
  choose_block_(size, &entries);
}

void Hessian::Block(int output, const Sketch& sketch, UpperView block) {
  const Out values(block.values, UpperView::Storage(block.size));
  CountDrawn(sum_block_(RequestFor(output, sketch, block.size), {}, values)[0]);
}

void Hessian::CountDrawn(double rows) {
  context_.oracle.CountEpochs(rows * per_row_ * set_.share() / outputs());
}

Hessian::BlockRequest Hessian::RequestFor(int output, const Sketch& sketch,
                                          std::int64_t block_size) const {
  // Adding a row to a line takes about as long as the line's products with so many columns.
  constexpr double kColumnsPerRow = 48;
  constexpr double kMostRowsPerLine = 16;
  const auto size = static_cast<double>(block_size);
  const bool exact = sketch.lines >= curved_rows_;
  const bool whole_rows = block_size > features() && GramBuilder::IsLong(row_length(), size);
  const double rows_per_line =
      whole_rows && !exact ? std::clamp(std::floor(size / kColumnsPerRow), 1.0, kMostRowsPerLine)
                           : 1;
  const double trace = output == kMeanOfOutputs ? traces_.mean() : traces_[output];
  return {output, sketch.precision, sketch.draw,
          exact ? kInfinity : rows_per_line * sketch.lines / trace,
          rows_per_line > 1 ? sketch.lines / curved_rows_ : kInfinity};
}

double Hessian::SketchedCurvature(Row row, int output) const {
  if (output != kMeanOfOutputs) return OwnCurvature(row, output);
  double sum = 0;
  for (int k = 0; k < outputs(); ++k) sum += OwnCurvature(row, k);
  return sum / outputs();
}

bool Hessian::IsCurved(Row row) const {
  for (int k = 0; k < outputs(); ++k) {
    if (OwnCurvature(row, k) > 0) return true;
  }
  return false;
}

Totals Hessian::AnswerUpdate(const UpdateRequest& request, In /*in*/, Out traces) {
  if (curvature_.empty()) curvature_ = Pages<double>(problem_.table_size());
  const Rows rows = problem_.counted_rows();
  const int threads = problem_.sweep().ThreadsFor(std::ssize(rows));
  Eigen::MatrixXd sums(outputs(), threads);
  std::atomic<bool> any_flat = false;
  InParallel(threads, [&](int thread) {
    Eigen::ArrayXXd curvatures = Eigen::ArrayXXd::Ones(outputs(), kMostBlockRows);
    Vector sum = Vector::Zero(outputs());
    for (Rows rest = Part(rows, thread, threads), block; !rest.empty();
         rest = rest.subspan(block.size())) {
      block = rest.first(std::min(rest.size(), kMostBlockRows));
      if (!request.level) block_curvature_(block, request.damping, curvatures.data());
      problem_.Store(block, curvatures.data(), curvature_);
      for (int k = 0; k < outputs(); ++k) {
        double trace = 0;
        for (const Row row : block) trace += OwnCurvature(row, k);
        sum[k] += trace;
      }
      if (!any_flat && !std::ranges::all_of(block, [&](Row row) { return IsCurved(row); }))
        any_flat = true;
    }
    sums.col(thread) = sum;
  });
  AsVector(traces) = sums.rowwise().sum();
  some_rows_.clear();
  if (any_flat)
    std::ranges::copy_if(rows, std::back_inserter(some_rows_),
                         [&](Row row) { return IsCurved(row); });
  curved_ = any_flat ? some_rows_ : rows;
  return {static_cast<double>(curved_.size())};
}

Totals Hessian::AnswerMultiply(In vector, Out product) {
  const int width = outputs();
  return set_.sweep().Run(
      curved_, vector, product, [&](Rows block, double* values, Totals& /*tally*/) {
        for (const Row row : block) {
          const double weight = per_row_ * problem_.weight(row);
          if (width == 1) {
            *values++ *= weight * curvature_[row];
            continue;
          }
          const auto curvature = Eigen::ArrayXd::Map(CurvatureOf(row), width);
          auto own = Eigen::ArrayXd::Map(std::exchange(values, values + width), width);
          own = weight * curvature * (own - (coupled_ ? (curvature * own).sum() : 0));
        }
      });
}

void Hessian::SumOnThreads(Out sum, FunctionRef<void(Rows, Workspace&, double*)> add) {
  const int threads = set_.sweep().ThreadsFor(std::ssize(curved_));
  InParallel(threads, [&](int thread) {
    Workspace& workspace = workspaces_[thread];
    if (thread > 0) workspace.sum.assign(sum.size(), 0.0);
    add(Part(curved_, thread, threads), workspace, thread > 0 ? workspace.sum.data() : sum.data());
  });
  InParts(std::ssize(sum), threads, [&](Range part) {
    for (int thread = 1; thread < threads; ++thread) {
      for (std::int64_t j = part.begin; j < part.end; ++j) sum[j] += workspaces_[thread].sum[j];
    }
  });
}

// The two moments of a coordinate lie side by side, in one cache line.
void Hessian::AnswerMoments(In /*in*/, Out sums) {
  SumOnThreads(sums, [&](Rows rows, Workspace& /*workspace*/, double* sum) {
    set_.matrix().sparse() ? AddSparseMoments(rows, sum) : AddDenseMoments(rows, sum);
    double* const of_intercept = sum + 2 * set_.matrix().columns * outputs();
    for (int k = 0; problem_.has_intercept() && k < outputs(); ++k) {
      double total = 0;
      for (const Row row : rows) total += OwnCurvature(row, k);
      of_intercept[2 * k] = of_intercept[2 * k + 1] = total;
    }
  });
}

void Hessian::AddSparseMoments(Rows rows, double* sum) const {
  using Pair = Eigen::Array2d;
  const std::int64_t width = outputs();
  std::vector<Pair> own(width);
  for (const Row row : rows) {
    for (int k = 0; k < width; ++k) own[k].setConstant(OwnCurvature(row, k));
    const auto add = [sum, width, own = own.data()](std::int64_t column, double value) {
      for (std::int64_t k = 0; k < width; ++k)
        Pair::Map(sum + 2 * (column * width + k)) += own[k] * Pair(value * value, value);
    };
    const auto add_one = [sum, own = own[0]](std::int64_t column, double value) {
      Pair::Map(sum + 2 * column) += own * Pair(value * value, value);
    };
    width == 1 ? ForEachEntry(set_.matrix(), row, add_one) : ForEachEntry(set_.matrix(), row, add);
  }
}

void Hessian::AddDenseMoments(Rows rows, double* sum) const {
  constexpr std::size_t kRows = 8;
  const MatrixView& matrix = set_.matrix();
  const std::vector<Row> numbers = AllRows(kRows);
  Eigen::MatrixXd squares(matrix.columns, kRows);
  Eigen::MatrixXd own(outputs(), kRows);
  Eigen::MatrixXd seconds = Eigen::MatrixXd::Zero(matrix.columns, outputs());
  Eigen::MatrixXd firsts = seconds;
  for (Rows block; !rows.empty(); rows = rows.subspan(block.size())) {
    block = rows.first(std::min(rows.size(), kRows));
    for (Eigen::Index i = 0; i < std::ssize(block); ++i) {
      SquareRow(matrix, block[i], squares.col(i).data());
      for (int k = 0; k < outputs(); ++k) own(k, i) = OwnCurvature(block[i], k);
    }
    DenseAccumulate(matrix, block, rows.subspan(block.size()), own.data(), outputs(),
                    firsts.data());
    DenseAccumulate({kRows, matrix.columns, ValueType::kDouble, squares.data()},
                    Rows(numbers).first(block.size()), {}, own.data(), outputs(), seconds.data());
  }
  auto pairs = Eigen::Matrix2Xd::Map(sum, 2, seconds.size());
  pairs.row(0) = seconds.transpose().reshaped();
  pairs.row(1) = firsts.transpose().reshaped();
}

void Hessian::AnswerChooseBlock(const std::int64_t& size, In entries, Out /*sum*/) {
  slots_.Assign(entries.first(set_.matrix().columns), size);
}

Totals Hessian::AddBlock(const BlockRequest& request, In /*in*/, Out block) {
  std::atomic<std::size_t> drawn = 0;
  SumOnThreads(block, [&](Rows rows, Workspace& workspace, double* sum) {
    Draw(rows, request, workspace);
    const double lines = std::ceil(request.lines_per_row * static_cast<double>(rows.size() + 1));
    workspace.builder.Begin(set_.matrix(), slots_, problem_.has_intercept(), request.precision,
                            {sum, slots_.size() + 1});
    AddLines(static_cast<std::size_t>(std::min<double>(lines, workspace.drawn.size())), workspace);
    workspace.builder.Finish();
    drawn += workspace.drawn.size();
  });
  return {static_cast<double>(drawn)};
}

// A row's factor is +-sqrt(curvature / chance), which leaves the estimate unbiased.
void Hessian::Draw(Rows rows, const BlockRequest& request, Workspace& workspace) const {
  const QuickDraws draws(Draws(seed_, Purpose::kHessianSample, request.draw), request.output);
  const RowDeal& deal = problem_.deal();
  workspace.drawn.clear();
  workspace.factors.clear();
  if (request.sampling_rate == kInfinity) {
    for (const Row row : rows) {
      const double square = SketchedCurvature(row, request.output);
      if (!(square > 0)) continue;
      workspace.drawn.push_back(row);
      workspace.factors.push_back(std::sqrt(square * per_row_));
    }
    return;
  }
  // The tests are gathered in a mask, as a branch on each would be mispredicted too often.
  for (std::size_t first = 0; first < rows.size(); first += 64) {
    std::uint64_t mask = 0;
    for (std::size_t i = std::min(first + 64, rows.size()); i-- > first;) {
      if (i + 64 < rows.size())
        __builtin_prefetch(CurvatureOf(rows[i + 64]) + std::max(request.output, 0));
      const double chance = SketchedCurvature(rows[i], request.output) * request.sampling_rate;
      mask = 2 * mask + (std::abs(draws.Signed(deal.Number(rows[i]))) < chance ? 1 : 0);
    }
    for (; mask != 0; mask &= mask - 1) {
      const Row row = rows[first + std::countr_zero(mask)];
      const double square =
          std::max(SketchedCurvature(row, request.output), 1 / request.sampling_rate);
      workspace.drawn.push_back(row);
      workspace.factors.push_back(
          std::copysign(std::sqrt(square * per_row_), draws.Signed(deal.Number(row))));
    }
  }
}

// The rows are dealt to the lines like cards, as neighbours may share a rare feature.
void Hessian::AddLines(std::size_t lines, Workspace& workspace) {
  const Rows drawn = workspace.drawn;
  std::vector<Row> rows;
  std::vector<double> factors;
  for (std::size_t line = 0; line < lines; ++line) {
    if (lines == drawn.size()) {
      workspace.builder.Add(drawn.subspan(line, 1), &workspace.factors[line],
                            drawn.subspan(std::min(line + 2, lines)));
      continue;
    }
    rows.clear();
    factors.clear();
    for (std::size_t i = line; i < drawn.size(); i += lines) {
      rows.push_back(drawn[i]);
      factors.push_back(workspace.factors[i]);
    }
    workspace.builder.Add(rows, factors.data());
  }
}

}  // namespace unisum
