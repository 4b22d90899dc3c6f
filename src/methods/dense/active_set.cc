#include "methods/dense/dense_quadratic.h"

#include <algorithm>
#include <vector>

namespace unisum {
namespace {

// The penalty's part that is not smooth is straight between its breakpoints: the bounds, and 0
// under l1. A free coordinate moves along one such piece, and the others are held. As in Lawson and
// Hanson, "Solving Least Squares Problems", coordinates are freed one at a time, and rotations keep
// the root's free columns triangular.
class ActiveSet {
 public:
  ActiveSet(const DenseQuadratic& quadratic, std::span<const WeightPenalty> penalties)
      : quadratic_(quadratic),
        penalties_(penalties),
        size_(quadratic.point.size()),
        frame_(RowMatrix::Zero(size_, size_ + 1)),
        linear_(quadratic.gradient),
        move_(Vector::Zero(size_)),
        pieces_(size_),
        is_free_(size_),
        is_settled_(size_) {
    RowMatrix root = quadratic.root;
    Vector row(size_);
    for (Eigen::Index j = 0; j < quadratic.penalised; ++j) {
      const double ridge = penalties[j].curvature;
      if (ridge == 0) continue;
      row = std::sqrt(ridge) * Vector::Unit(size_, j);
      FoldIn(root, row.data());
      linear_[j] += ridge * quadratic.point[j];
    }
    frame_.leftCols(size_) = root;
    norms_ = root.colwise().stableNorm();
  }

  DenseQuadratic::Solution Solve() {
    // Rounding can make the method circle. The point is then no worse than the start.
    const Eigen::Index most_changes = 20 + 10 * size_;
    for (Eigen::Index change = 0; change < most_changes; ++change) {
      const std::optional<Entrant> entrant = ChooseEntrant();
      if (!entrant) break;
      const Eigen::Index j = entrant->coordinate;
      const double before = move_[j];
      pieces_[j] = PieceFrom(j, entrant->sign);
      entrant->independent ? Free(j) : Slide(j, entrant->sign);
      while (!Descend()) continue;
      if (move_[j] != before) std::ranges::fill(is_settled_, false);
      is_settled_[j] = !is_free_[j];
    }
    Vector gradient(size_);
    for (Eigen::Index j = 0; j < size_; ++j) {
      const double opposed = is_free_[j] ? pieces_[j].slope : Slopes(j).Nearest(-Gradient(j));
      const double ridge = j < quadratic_.penalised ? penalties_[j].curvature : 0;
      gradient[j] = -opposed - ridge * (quadratic_.point[j] + move_[j]);
    }
    return {move_, gradient};
  }

 private:
  struct Piece {
    Interval moves;
    double slope = 0;
  };
  struct Entrant {
    Eigen::Index coordinate;
    double sign;
    bool independent;
  };

  Eigen::Index free_count() const { return std::ssize(free_); }
  // root * move, rotated like the columns.
  auto image() { return frame_.col(size_); }
  double Gradient(Eigen::Index j) { return linear_[j] + frame_.col(j).dot(image()); }

  // The piece on which a coordinate would set out upwards or downwards.
  Piece PieceFrom(Eigen::Index j, double sign) const {
    if (j >= quadratic_.penalised) return {};
    const double zero = -quadratic_.point[j];
    const WeightPenalty& penalty = penalties_[j];
    Piece piece{{penalty.bounds.low + zero, penalty.bounds.high + zero}, penalty.slope};
    if (penalty.kink == 0) return piece;
    const bool positive = move_[j] > zero || (move_[j] == zero && sign > 0);
    positive ? piece.moves.low = std::max(piece.moves.low, zero)
             : piece.moves.high = std::min(piece.moves.high, zero);
    piece.slope += positive ? penalty.kink : -penalty.kink;
    return piece;
  }

  // The penalty's subgradients.
  Interval Slopes(Eigen::Index j) const {
    const Piece below = PieceFrom(j, -1);
    const Piece above = PieceFrom(j, 1);
    return {move_[j] > below.moves.low ? below.slope : -kInfinity,
            move_[j] < above.moves.high ? above.slope : kInfinity};
  }

  // Of the coordinates that want to move, one whose column is among the newest. Within a factor,
  // the intercept and then the first are preferred, so that rounding does not decide.
  std::optional<Entrant> ChooseEntrant() {
    constexpr double kNearlyAsNew = 0.3;
    std::vector<std::pair<Entrant, double>> willing;
    double most = 0;
    const double image_length = image().stableNorm();
    for (Eigen::Index turn = 0; turn < size_; ++turn) {
      const Eigen::Index j = (quadratic_.penalised + turn) % size_;
      if (is_free_[j] || is_settled_[j]) continue;
      const double wanted = -Gradient(j);
      const double urge = wanted - Slopes(j).Nearest(wanted);
      const double rounding = 2 * kUlp * (std::abs(linear_[j]) + norms_[j] * image_length);
      if (!(std::abs(urge) > quadratic_.noise[j] + rounding)) continue;
      const double rest = frame_.col(j).tail(size_ - free_count()).stableNorm();
      const double novelty =
          rest > quadratic_.blur[j] ? rest / (quadratic_.blur[j] + kUlp * norms_[j]) : 0;
      willing.emplace_back(Entrant{j, urge > 0 ? 1.0 : -1.0, novelty > 0}, novelty);
      most = std::max(most, novelty);
    }
    for (const auto& [entrant, novelty] : willing) {
      if (novelty >= kNearlyAsNew * most) return entrant;
    }
    return std::nullopt;
  }

  void Annihilate(Eigen::Index upper, Eigen::Index lower, Eigen::Index j) {
    if (frame_(lower, j) == 0) return;
    Rotation(frame_(upper, j), frame_(lower, j))
        .Apply(&frame_(upper, 0), &frame_(lower, 0), size_ + 1);
    frame_(lower, j) = 0;
  }

  void Free(Eigen::Index j) {
    for (Eigen::Index row = free_count() + 1; row < size_; ++row) Annihilate(free_count(), row, j);
    free_.push_back(j);
    is_free_[j] = true;
  }

  void Hold(Eigen::Index position) {
    is_free_[free_[position]] = false;
    free_.erase(free_.begin() + position);
    for (Eigen::Index i = position; i < free_count(); ++i) Annihilate(i, i + 1, free_[i]);
  }

  // How far a coordinate can go at this rate before its piece ends.
  double Room(Eigen::Index j, double rate) const {
    if (rate == 0) return kInfinity;
    return std::max(((rate > 0 ? pieces_[j].moves.high : pieces_[j].moves.low) - move_[j]) / rate,
                    0.0);
  }

  void Advance(Eigen::Index j, double rate, double length) {
    const Interval& moves = pieces_[j].moves;
    move_[j] =
        Room(j, rate) <= length ? (rate > 0 ? moves.high : moves.low) : move_[j] + length * rate;
  }

  // Moves the free coordinates along `rates`, to at most `length`. Holds the one that stops them.
  double Walk(const Vector& rates, double length) {
    Eigen::Index blocker = -1;
    for (Eigen::Index i = 0; i < free_count(); ++i) {
      if (const double room = Room(free_[i], rates[i]); room < length) {
        length = room;
        blocker = i;
      }
    }
    if (length == kInfinity) return length;
    for (Eigen::Index i = 0; i < free_count(); ++i) Advance(free_[i], rates[i], length);
    blocker_ = blocker;
    return length;
  }

  // Towards the least value with the free coordinates on their pieces; true if it gets there.
  bool Descend() {
    const Eigen::MatrixXd triangle = frame_(Eigen::seqN(0, free_count()), free_);
    Vector change(free_count());
    for (Eigen::Index i = 0; i < free_count(); ++i)
      change[i] = -(linear_[free_[i]] + pieces_[free_[i]].slope);
    triangle.transpose().triangularView<Eigen::Lower>().solveInPlace(change);
    change -= image().head(free_count());
    const double length = Walk(triangle.triangularView<Eigen::Upper>().solve(change), 1);
    image().head(free_count()) += length * change;
    if (blocker_ >= 0) Hold(blocker_);
    return blocker_ < 0;
  }

  // A column that the free ones explain can trade places with them at no cost in the loss. It does
  // so until a piece ends, if the penalty falls on the way.
  void Slide(Eigen::Index j, double sign) {
    constexpr double kRoundedAway = 1e-10;  // A share of the column, or of the slopes.
    const Eigen::MatrixXd triangle = frame_(Eigen::seqN(0, free_count()), free_);
    Vector rates = -sign * frame_.col(j).head(free_count());
    triangle.triangularView<Eigen::Upper>().solveInPlace(rates);
    double slope = sign * pieces_[j].slope;
    double slopes = std::abs(slope);
    for (Eigen::Index i = 0; i < free_count(); ++i) {
      if (std::abs(rates[i]) * norms_[free_[i]] < kRoundedAway * norms_[j]) rates[i] = 0;
      slope += rates[i] * pieces_[free_[i]].slope;
      slopes += std::abs(rates[i] * pieces_[free_[i]].slope);
    }
    if (!(slope < -kRoundedAway * slopes)) return;
    const double length = Walk(rates, Room(j, sign));
    if (length == kInfinity) return;
    Advance(j, sign, length);
    if (blocker_ < 0) return;
    Hold(blocker_);
    Free(j);
  }

  const DenseQuadratic& quadratic_;
  std::span<const WeightPenalty> penalties_;
  Eigen::Index size_;
  RowMatrix frame_;  // The root with the ridge, and then the image.
  Vector linear_;    // The gradient at no move, with the ridge.
  Vector norms_;
  Vector move_;
  std::vector<Piece> pieces_;
  std::vector<Eigen::Index> free_;  // In the order of the triangle.
  std::vector<char> is_free_;
  std::vector<char> is_settled_;  // Tried in vain since the last move.
  Eigen::Index blocker_ = -1;     // The position that stopped the last walk.
};

}  // namespace

DenseQuadratic::Solution MinimiseByActiveSet(const DenseQuadratic& quadratic,
                                             std::span<const WeightPenalty> penalties) {
  return ActiveSet(quadratic, penalties).Solve();
}

}  // namespace unisum
