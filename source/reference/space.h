#ifndef HYPERCIRCLE_REFERENCE_SPACE_H
#define HYPERCIRCLE_REFERENCE_SPACE_H

#include "algebra/tensor_product.h"
#include "reference/polynomials.h"

namespace hypercircle::internal
{
/// Q_k on a cube or P_k on a simplex, with a basis. It hides the difference from the estimators.
class Space
{
public:
  /// As in Basis.
  static Space modal(CellKind kind, unsigned degree);
  static Space nodal(CellKind kind, unsigned degree);
  static Space piecewise(CellKind kind, unsigned degree);

  Space() = default;
  /// A cube has one factor for each direction, and a simplex one in all.
  Space(CellKind kind, std::vector<Basis> bases);

  unsigned size() const { return n; }
  bool is_piecewise() const { return factors[0].is_piecewise(); }
  /// The Gauss rule with @p n_points in each direction of each piece.
  Rule gauss(unsigned n_points) const;

  /// Takes coefficients to values, or to those of a derivative, at the points.
  TensorProduct values(const Rule &rule, unsigned derivative = no_derivative) const;
  /// Takes values at the points to their integrals against the basis.
  TensorProduct integrals(const Rule &rule) const;
  /// Takes coefficients to the modes, up to a degree, of the restriction to a face.
  TensorProduct face_moments(unsigned face, unsigned up_to) const;
  /// As in Basis.
  TensorProduct to_bernstein(unsigned level) const;
  /// The restrictions to a face, if all directions are alike.
  Space on_face() const;
  /// For a space on a face: takes the coefficients on the neighbour's face to those on this one.
  Matrix restriction(Embedding embedding) const;

  /// Takes the coefficients in a space of the same sort and another degree to those in this one: by
  /// interpolation if the basis is nodal, and else by projection.
  TensorProduct from(const Space &other) const;

  /// @name For a nodal basis
  /// @{
  Rule nodes() const;
  unsigned corner_node(const unsigned corner) const { return corner_nodes[corner]; }
  /// The nodes of on_face(), for each face.
  std::vector<Indices> face_nodes() const;
  /// @}

  /// @name For a modal basis
  /// @{
  /// The degree in each direction, or the indices of Dubiner, of each mode.
  std::vector<MultiIndex> degrees() const;
  Indices modes_of_total_degree(unsigned at_most) const;
  /// Where the modes of a space that this one contains stand in it.
  Indices places_of(const Space &lower) const;
  /// The same for some of its modes.
  Indices places_of(const Space &lower, Indices modes) const;
  /// Where these modes stand in the space of one degree more.
  Indices raise(const Indices &modes) const;
  /// @}

  CellKind kind;
  unsigned degree = 0; ///< The highest of any factor.

private:
  std::vector<Basis> factors;
  unsigned n = 1;
  std::array<unsigned, 8> corner_nodes{};
};

/// The values and reference derivatives of a basis at the points of a rule.
struct ShapeTable
{
  ShapeTable() = default;
  ShapeTable(const Space &space, const Rule &rule);

  /// Writes derivative d at point q to gradients[d * n_points + q].
  void gradients(const Lanes *coefficients, Lanes *gradients) const;
  /// The transpose of gradients().
  void test_gradients(const Lanes *fluxes, Lanes *out, Write write) const;

  TensorProduct values;
  std::vector<TensorProduct> derivatives;
};

/// Takes the modes of v up to @p from to the modes of hat * v up to @p to.
Matrix hat_product(CellKind kind, HatShape hat, unsigned from, unsigned to);

/// The matrices of (metric grad u, grad v) + reaction (u, v) on the reference cell.
class Stiffness
{
public:
  /// A hat, if one is given, is the weight of both integrals.
  explicit Stiffness(const Space &space, std::optional<HatShape> hat = {});

  Matrix operator()(const SmallMatrix<double> &metric, double reaction) const;
  /// The matrices for each entry of the metric's lower triangle, and then that for the reaction,
  /// on these nodes and one below the other.
  Matrix stack(const Indices &nodes) const;
  std::size_t bytes() const { return (parts.size() + 1) * mass.bytes(); }

private:
  unsigned dim;
  Matrix mass;
  std::vector<Matrix> parts; ///< For the lower triangle of the metric.
};
} // namespace hypercircle::internal

#endif
