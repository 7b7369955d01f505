#ifndef HYPERCIRCLE_REFERENCE_HDIV_SPACE_H
#define HYPERCIRCLE_REFERENCE_HDIV_SPACE_H

#include "reference/tensor_product.h"

namespace hypercircle::internal
{
/**
 * RT_k or BDM_k on the reference cell. deal.II's elements cannot serve: they are discontinuous on
 * some face orientations and take seconds to construct in 3D.
 *
 * A field of either space is stored by its Legendre modes in RT_k, one component after the other.
 * Component c has degree k + 1 in direction c and k in the others. BDM_k is the subspace of Arnold
 * and Awanou, "Finite element differential forms on cubical meshes".
 */
class HdivSpace
{
public:
  static HdivSpace raviart_thomas(unsigned dim, unsigned degree);
  static HdivSpace brezzi_douglas_marini(unsigned dim, unsigned degree);

  unsigned size() const { return dim * component_size; }
  unsigned face_size() const { return face_modes.size(); }
  unsigned trace_size() const { return 2 * dim * face_size(); }
  bool is_subspace() const { return subspace.rows() > 0; }

  /// The degree in each direction of mode @p i of a component.
  MultiIndex degrees(unsigned component, unsigned i) const;

  /// Writes the face_modes of the outward normal component, one face after the other.
  void traces(const Lanes *field, Lanes *out) const;

  /// Writes all modes of the divergence, up to degree k in each direction.
  void divergence(const Lanes *field, Lanes *out) const;

  /// The rows of traces(), then the divergence_modes of divergence().
  Matrix constraint_matrix() const;

  /// The space's own mass matrix for a constant weight, inverted and applied to @p functionals.
  Matrix solve_mass(const SmallMatrix<double> &weight, const Matrix &functionals) const;

  /// Takes the outward flux of the neighbour to the same flux per reference area of this face.
  Matrix face_transfer(Embedding embedding) const;

  unsigned dim;
  unsigned degree;
  unsigned component_size;

  /// Which of the modes up to degree k the normal components and the divergence have.
  Indices face_modes;
  Indices divergence_modes;

  /// For BDM, an orthonormal basis in columns.
  Matrix subspace;

private:
  HdivSpace(unsigned dim, unsigned degree);
  unsigned mode(unsigned component, const MultiIndex &degrees) const;

  std::vector<TensorProduct> face_values;
  std::vector<TensorProduct> derivatives;
};

/// An HdivSpace at the points of a rule. Component c at point q has the index c * n_points + q.
class HdivTable
{
public:
  HdivTable(const HdivSpace &space, const Rule &rule);

  void evaluate(const Lanes *field, Lanes *values, Write write = Write::assign) const;

  /// The L2 projection on the reference cell.
  void project(const Lanes *values, Lanes *field) const;

private:
  const HdivSpace &space;
  std::vector<TensorProduct> to_values;
  std::vector<TensorProduct> to_modes;
};
} // namespace hypercircle::internal

#endif
