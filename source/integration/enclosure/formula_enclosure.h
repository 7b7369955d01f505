#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_FORMULA_ENCLOSURE_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_FORMULA_ENCLOSURE_H

#include "algebra/kernel.h"
#include "algebra/packed_matrix.h"
#include "integration/enclosure/cut_box.h"
#include "integration/enclosure/enclosure.h"

#include <functional>

namespace hypercircle::internal
{
/// Encloses a scalar formula, or the entries of a tensor, from enclosures of the variables.
class FormulaEnclosure
{
public:
  /// On a @p closed box, what happens on a set of measure zero counts too.
  FormulaEnclosure(const Expression &formula, bool closed);

  /// In one pass, which is enough for a formula that is smooth.
  Enclosure operator()();

  /// The variables at the corners of the box, one in each lane, sharpen all ranges. A comparison
  /// that they do not decide is followed both ways.
  Enclosure operator()(const LaneVector &at_corners);

  /// Improves the result of the last call, which must be smooth and have had corners. The majorant
  /// series of a sum over the directions overstates the k-th term by up to dim^(k - 1). So this
  /// follows each direction by itself, with along(variable, direction) for the variables.
  Enclosure by_direction(unsigned dim, const std::function<Enclosure(unsigned, unsigned)> &along);

  /// Of the inverse of a tensor that was last found smooth.
  Enclosure inverse_tensor() const;

  /// Keeps the branches that are taken on this box, for the boxes that reach beyond it by rounding.
  void keep_branches(const LaneVector &at_corners);
  /// The formula with those branches in place of its comparisons, of `floor` and of the cuts of
  /// `atan2`, as far as the box has decided them.
  Expression on_kept_branches() const;

  std::vector<Enclosure> variables;
  /// Set if the last box with corners is cut by a smooth surface on which the formula jumps.
  std::optional<CutBox> cut;

private:
  /// Where a value is not a number. A comparison with it is false, and min and max may pass it
  /// over.
  enum class Undefined
  {
    nowhere,
    somewhere,
    everywhere
  };

  struct State
  {
    explicit State(const double number)
        : value(number), undefined(std::isnan(number) ? Undefined::everywhere : Undefined::nowhere)
    {
    }

    Enclosure value; ///< Where it is defined.
    Undefined undefined;
    double branch = NAN; ///< Of an operation that has several, if it is decided.
    double kept = NAN;   ///< The branch to take if it is not.
    unsigned signs = 0;  ///< One bit for each value that Operation::sign can have, as in `compare`.
    unsigned open = 0;   ///< An undecided sign that the value depends on, or zero.
    bool is_forced = false; ///< The values at the corners may be those of another branch.
    /// Whether the value is zero everywhere, with a sign that is not known.
    bool is_unsigned_zero = false;
    double rounding = 0.; ///< About the greatest error of the value as it is computed at a point.
  };

  /// Narrows the range of a smooth function, whose distance from its multilinear interpolant is at
  /// most its second term.
  static void sharpen(Enclosure &value, const Lanes &at_corners);

  /// The nodes before the @p first keep their states.
  void evaluate(bool with_corners, std::size_t first = 0);
  void evaluate_sign(const Expression::Node &node, bool with_corners, State &state);
  void evaluate_branches(const Expression::Node &node, bool with_corners, State &state);
  void evaluate_angle(const Expression::Node &node, State &state);
  void find_sign_of_zero(const Expression::Node &node, State &state) const;
  double bound_rounding(const Expression::Node &node, const State &state) const;
  Undefined outside_domain(const Expression::Node &node) const;
  Enclosure follow_signs(unsigned depth);
  Enclosure result() const;
  /// Adds factor * node to the entries (i, j) and (j, i) of the tensor, as a sum of parts.
  void decompose(unsigned node, double factor, unsigned i, unsigned j, unsigned depth = 0);
  /// Narrows the range of a tensor by the extremes of its parts.
  void bound_eigenvalues(unsigned dim, Enclosure &tensor) const;

  const Expression &formula;
  const bool closed;
  std::vector<State> states;
  LaneVector corners;
  std::size_t first_stale = 0; ///< The first node that follow_signs() must evaluate again.
  /// A tensor is the sum of these nodes times their matrices, where no_node stands for 1.
  std::map<unsigned, SmallMatrix<double>> parts;
  static constexpr unsigned no_node = ~0U;
};

/// Of a symmetric tensor with the entries entry(i, j): the range holds its eigenvalues, and the
/// terms bound its norm.
Enclosure enclose_tensor(unsigned dim, const std::function<Enclosure(unsigned, unsigned)> &entry);
} // namespace hypercircle::internal

#endif
