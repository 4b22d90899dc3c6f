#include "methods/newton/hessian.h"

#include <algorithm>
#include <atomic>

#include "support/random.h"
#include "support/threads.h"

namespace unisum {

Hessian::Hessian(const Context& context, RowCurvature row_curvature)
    : context_(context),
      problem_(context.linear()),
      row_curvature_(std::move(row_curvature)),
      seed_(context.options.method.seed),
      coupled_(problem_.loss().traits().coupled),
      per_row_(1 / static_cast<double>(context_.oracle.rows())),
      space_(context.space),
      sweep_(problem_.matrix(), outputs(), problem_.has_intercept(), problem_.threads()),
      workspaces_(problem_.threads()) {}

void Hessian::Refresh(const UpdateRequest& request) {
  traces_.resize(outputs());
  const Totals size = update_(request, {}, Span(traces_));
  space_ = context_.space;
  features_ = context_.exchange.map().keys_in_use();
  curved_rows_ = size[0];
  curved_values_ = size[1];
}

void Hessian::Narrow(const Vector& marks) {
  context_.oracle.CountEpochs(curved_rows_ * per_row_);
  marks_ = Span(marks);
  curved_values_ = narrow_({}, &marks)[1];
  space_ =
      context_.space.Selection((marks.array() != 0).count() - context_.space.shape().free_keys());
  features_ = std::llround(space_.Total(static_cast<double>(space_.shape().penalised_keys)));
}

void Hessian::Multiply(const Vector& vector, Vector& product) {
  // A product on a working set counts for the share of the matrix that it reads.
  context_.oracle.CountEpochs(
      (curved_values_ + curved_rows_) /
      static_cast<double>(problem_.total_values() + context_.oracle.rows()));
  space_.Resize(product);
  multiply_({}, &vector, &product);
}

void Hessian::Moments(Vector& diagonal, Vector& column) {
  const Eigen::Index size = space_.size();
  ResizeOnHugePages(moments_, 2 * size);
  sum_moments_({}, nullptr, &moments_);
  space_.Assign(diagonal, per_row_ * moments_(Eigen::seqN(0, size, 2)));
  space_.Assign(column, per_row_ * moments_(Eigen::seqN(1, size, 2)));
}

void Hessian::ChooseBlock(const Vector& entries, std::int64_t size) {
  choose_block_(size, &entries);
}

void Hessian::Block(int output, double sample_size, std::int64_t draw, UpperView block) {
  const double rate = sample_size >= curved_rows_ ? kInfinity : sample_size / traces_[output];
  const Out values(block.values, UpperView::Storage(block.size));
  context_.oracle.CountEpochs(sum_block_({output, draw, rate}, {}, values)[0] * per_row_);
}

double Hessian::OwnCurvature(Row row, int output) const {
  const double entry = problem_.Entry(curvature_, row)[output];
  return problem_.weight(row) * (coupled_ ? entry * (1 - entry) : entry);
}

Totals Hessian::CurvedSize() const {
  std::int64_t values = 0;
  for (const Row row : curved_) {
    values += matrix_.sparse() ? matrix_.offsets[row + 1] - matrix_.offsets[row] : matrix_.columns;
  }
  return {static_cast<double>(curved_.size()), static_cast<double>(values)};
}

Totals Hessian::AnswerUpdate(const UpdateRequest& request, In /*in*/, Out traces) {
  curvature_.resize(problem_.table_size());
  const Rows rows = problem_.counted_rows();
  const int threads = sweep_.ThreadsFor(std::ssize(rows));
  InParallel(threads,
             [&](int thread) { Curve(Part(rows, thread, threads), request, workspaces_[thread]); });
  curved_.clear();
  for (const Workspace& workspace : std::span(workspaces_).first(threads)) {
    AsVector(traces) += AsVector(In(workspace.traces));
    curved_.insert(curved_.end(), workspace.curved.begin(), workspace.curved.end());
  }
  plan_ = context_.exchange.all();
  sweep_.Rebind(matrix_ = problem_.matrix());
  return CurvedSize();
}

void Hessian::Curve(Rows rows, const UpdateRequest& request, Workspace& workspace) {
  workspace.traces.assign(outputs(), 0.0);
  workspace.curved.clear();
  workspace.curved.reserve(rows.size());
  for (const Row row : rows) {
    double* const curvature = problem_.Entry(curvature_, row);
    if (request.level) {
      std::fill_n(curvature, outputs(), 1.0);
    } else {
      row_curvature_(row, request.damping, curvature);
    }
    bool curved = false;
    for (int k = 0; k < outputs(); ++k) {
      const double own = OwnCurvature(row, k);
      workspace.traces[k] += own;
      curved |= own > 0;
    }
    if (curved) workspace.curved.push_back(row);
  }
}

Totals Hessian::AnswerNarrow(In marks, Out /*sum*/) {
  plan_ = context_.exchange.Select(marks, marks_);
  slots_.Choose(marks.first(problem_.matrix().columns));
  sweep_.Rebind(matrix_ = selection_.Copy(problem_.matrix(), curved_, slots_));
  return CurvedSize();
}

Totals Hessian::AnswerMultiply(In vector, Out product) {
  const int width = outputs();
  const auto multiply = [&](Row row, double* values, Totals& /*tally*/) {
    const double* const curvature = problem_.Entry(curvature_, row);
    const double weight = per_row_ * problem_.weight(row);
    double shift = 0;
    for (int k = 0; coupled_ && k < width; ++k) shift += curvature[k] * values[k];
    for (int k = 0; k < width; ++k) values[k] = weight * curvature[k] * (values[k] - shift);
  };
  return sweep_.Run(curved_, vector, product, Sweep::RowByRow(width, multiply));
}

void Hessian::SumOnThreads(Out sum, FunctionRef<void(Rows, Workspace&, double*)> add) {
  const int threads = sweep_.ThreadsFor(std::ssize(curved_));
  InParallel(threads, [&](int thread) {
    Workspace& workspace = workspaces_[thread];
    if (thread > 0) workspace.sum.assign(sum.size(), 0.0);
    add(Part(Rows(curved_), thread, threads), workspace,
        thread > 0 ? workspace.sum.data() : sum.data());
  });
  InParts(std::ssize(sum), threads, [&](Range part) {
    for (int thread = 1; thread < threads; ++thread) {
      for (std::int64_t j = part.begin; j < part.end; ++j) sum[j] += workspaces_[thread].sum[j];
    }
  });
}

// The two moments of a coordinate lie side by side, in one cache line.
void Hessian::AnswerMoments(In /*in*/, Out sums) {
  const std::int64_t width = outputs();
  SumOnThreads(sums, [&](Rows rows, Workspace& /*workspace*/, double* sum) {
    std::vector<double> own(width);
    const auto add = [&](std::int64_t column, double value) {
      double* const pairs = sum + 2 * column * width;
      for (std::int64_t k = 0; k < width; ++k) {
        pairs[2 * k] += own[k] * value * value;
        pairs[2 * k + 1] += own[k] * value;
      }
    };
    for (const Row row : rows) {
      for (int k = 0; k < width; ++k) own[k] = OwnCurvature(row, k);
      ForEachEntry(matrix_, row, add);
      if (problem_.has_intercept()) add(matrix_.columns, 1);
    }
  });
}

void Hessian::AnswerChooseBlock(const std::int64_t& size, In entries, Out /*sum*/) {
  slots_.Assign(entries.first(matrix_.columns), size);
}

Totals Hessian::AnswerBlock(const BlockRequest& request, In /*in*/, Out block) {
  const Draws draws(seed_, Purpose::kHessianSample, request.draw);
  std::atomic<std::int64_t> sampled = 0;
  SumOnThreads(block, [&](Rows rows, Workspace& workspace, double* sum) {
    workspace.builder.Begin(matrix_, slots_, problem_.has_intercept(), {sum, slots_.size() + 1});
    std::int64_t count = 0;
    for (const Row row : rows) {
      const double own = OwnCurvature(row, static_cast<int>(request.output));
      if (!(own > 0)) continue;
      const double chance = std::min(own * request.sampling_rate, 1.0);
      if (chance < 1 && draws.Uniform(problem_.deal().Number(row)) >= chance) continue;
      workspace.builder.Add(row, own / chance * per_row_);
      ++count;
    }
    workspace.builder.Finish();
    sampled += count;
  });
  return {static_cast<double>(sampled)};
}

}  // namespace unisum
