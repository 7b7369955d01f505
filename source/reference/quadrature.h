#ifndef HYPERCIRCLE_REFERENCE_QUADRATURE_H
#define HYPERCIRCLE_REFERENCE_QUADRATURE_H

#include "reference/cell_kind.h"

#include <optional>
#include <vector>

namespace hypercircle::internal
{
/// Points and weights on [0, 1].
struct LineRule
{
  /// For the weight (alpha + 1) (1 - x)^alpha.
  static LineRule gauss(unsigned n, unsigned alpha = 0);
  static LineRule lobatto(unsigned n);

  /// Points that serve for evaluation only.
  static LineRule at(const std::vector<double> &points);

  /// This rule on each of @p n equal parts.
  LineRule repeated(unsigned n) const;

  std::vector<double> points;
  std::vector<double> weights;
};

/// Points and weights on a reference cell or one of its faces. On a cube they are mostly a
/// product of lines, which allows sum factorisation.
class Rule
{
public:
  /// With n points in each direction, exact to degree 2 n - 1. A simplex takes the product of
  /// Gauss-Jacobi rules on the cube that collapses to it, since deal.II's rules stop early.
  static Rule gauss(CellKind kind, unsigned n);
  /// The same before the cube collapses.
  static Rule gauss_on_cube(CellKind kind, unsigned n);
  /// Points that serve for evaluation only.
  static Rule at(CellKind kind, std::vector<Coordinates> points);
  explicit Rule(std::vector<LineRule> factors);

  /// Moves a rule for cell.face() to a face of the cell.
  Rule on_face(CellKind cell, unsigned face) const;
  /// Moves the rule to a part of its cell.
  Rule within(const Part &part) const;
  /// Repeats the rule on each child of its cell.
  Rule on_children() const;
  /// Repeats a rule for the tetrahedron on each CellKind::piece().
  Rule on_pieces() const;

  unsigned size() const { return weights.size(); }
  Coordinates point(unsigned q) const;
  std::vector<Coordinates> points() const;
  /// The weights of each line, or of the whole. They may be times the function of a corner.
  std::vector<std::vector<double>> factor_weights(std::optional<unsigned> corner = {}) const;

  CellKind kind;
  std::vector<LineRule> lines; ///< Empty unless the rule is a product.
  std::vector<double> weights;
  /// The n of gauss() if that made this rule for a simplex or for its pieces, and otherwise 0.
  unsigned collapsed_gauss_points = 0;

private:
  Rule(CellKind kind, std::vector<Coordinates> points, std::vector<double> weights);

  Rule on_parts(unsigned n_parts, Part (CellKind::*part)(unsigned) const) const;

  std::vector<Coordinates> scattered;
};
} // namespace hypercircle::internal

#endif
