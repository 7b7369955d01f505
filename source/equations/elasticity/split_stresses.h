#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_SPLIT_STRESSES_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_SPLIT_STRESSES_H

#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
/// @name The sizes of SplitStresses
/// @{
constexpr unsigned n_pieces = 4;
constexpr unsigned n_components = 9;
constexpr unsigned n_symmetric = 6; ///< The components that come before the skew ones.
/// @}

/**
 * Tensor fields on the tetrahedron that are polynomials on each CellKind::piece(). Unlike single
 * polynomials, they can be symmetric with any balanced tractions. doc/stress.md has the method.
 *
 * A field S lives on the regular tetrahedron. With the map A from there to an affine cell, it
 * stands for the stress A S A^T over the volume, which keeps its symmetry and its equilibrium. Its
 * coefficients run by component, then by piece, and then by mode.
 */
class SplitStresses
{
public:
  /// The compliance of a cell, as the lower triangle of a matrix for the symmetric components.
  using Metric = std::array<Lanes, n_symmetric *(n_symmetric + 1) / 2>;

  /// The fields that hold the rows of a Raviart-Thomas space. They are built once for each degree.
  static std::shared_ptr<const SplitStresses> of(const HdivSpace &space);
  explicit SplitStresses(const HdivSpace &space);
  std::size_t bytes() const;

  /// For the map A, and the compliances of the deviator and of the spherical part.
  Metric metric(const LaneMatrix &map, const Lanes &deviatoric, const Lanes &spherical) const;

  /// Takes a symmetric field to its energy products with the basis of such fields.
  LaneVector weigh(const Metric &metric, const Lanes *field) const;

  /// For symmetric fields in columns: takes a Metric to the lower triangle of their energy
  /// products.
  Matrix gram_table(const Matrix &fields) const;
  /// Writes the first n rows of that triangle, @p stride apart.
  static void write_gram(const Matrix &table, const Metric &metric, unsigned n, std::size_t stride,
                         Lanes *out);

  const Space modes;    ///< On each piece.
  const unsigned size;  ///< Of each component.
  const Matrix entries; ///< Its rows are the orthonormal tensors of the components.

  /// Takes a skew part to the symmetric part that makes it a field without tractions and
  /// divergence, once its mean is taken away.
  Matrix completion;
  /// A basis of the symmetric fields without tractions and divergence, and its gram_table().
  Matrix bubbles, bubble_table;
  /// Takes the traces and then the modes of the divergence beyond its mean, row by row, to the
  /// least symmetric field that has them together with a constant skew part.
  Matrix lifting;
  /// At least the norm of that field over that of a linear traction on one face of the regular
  /// cell.
  double traction_constant = 0.;
};

/// Replaces n tensors T in space, which are stored by entries, with left T right^T.
void map_tensors(const LaneMatrix &left, const LaneMatrix &right, std::size_t n, Lanes *tensors);
} // namespace hypercircle::internal

#endif
