#ifndef HYPERCIRCLE_REFERENCE_HDIV_SPACE_H
#define HYPERCIRCLE_REFERENCE_HDIV_SPACE_H

#include "reference/space.h"

namespace hypercircle::internal
{
/**
 * RT_k or BDM_k on the reference cell. deal.II's elements cannot serve: they are discontinuous on
 * some face orientations, take seconds to construct in 3D, and do not exist on simplices.
 *
 * A field is stored by the modes of its components, one after the other. On a cube, component c
 * has degree k + 1 in direction c and k in the others, which is RT_k. BDM_k is the subspace of
 * Arnold and Awanou, "Finite element differential forms on cubical meshes". On a simplex, BDM_k
 * is all of P_k, and RT_k a subspace of P_(k+1).
 */
class HdivSpace
{
public:
  static HdivSpace raviart_thomas(CellKind kind, unsigned degree);
  static HdivSpace brezzi_douglas_marini(CellKind kind, unsigned degree);

  unsigned size() const { return kind.dim * component_size; }
  unsigned face_size() const { return face_modes.size(); }
  unsigned trace_size() const { return kind.n_faces() * face_size(); }
  bool is_subspace() const { return subspace.rows() > 0; }

  /// Writes the face_modes of the outward normal component, one face after the other.
  void traces(const Lanes *field, Lanes *out) const;

  /// One of them, for a single cell.
  double trace(const double *field, unsigned i) const;
  /// Sets all but the interior_modes, so that the field has these traces.
  void fit_to_traces(const Lanes *traces, Lanes *field) const;

  /// Writes all modes of the divergence in `scalars`.
  void divergence(const Lanes *field, Lanes *out) const;

  /// The rows of traces(), then the divergence_modes of divergence().
  Matrix constraint_matrix() const;

  /// Multiplies a field with the mass matrix for a constant weight.
  void apply_mass(const LaneMatrix &weight, const Lanes *field, Lanes *out) const;
  /// The same for the columns of a matrix.
  Matrix mass(const SmallMatrix<double> &weight, const Matrix &fields) const
  {
    return weigh(weight, {weight[0][0], weight[1][1], weight[2][2]}, fields);
  }

  /// The space's own mass matrix for a constant weight, inverted and applied to @p functionals.
  Matrix solve_mass(const SmallMatrix<double> &weight, const Matrix &functionals) const;

  /// Takes the outward flux of the neighbour to the same flux per reference area of this face.
  Matrix face_transfer(Embedding embedding) const;

  /// Where the coefficients of a space of the same family and no higher degree stand in this one.
  Indices places_of(const HdivSpace &lower) const;
  /// The same for the normal component on one face.
  Indices face_places_of(const HdivSpace &lower) const;
  /// Projects a normal component from a space of the same family and any degree.
  Matrix trace_from(const HdivSpace &other) const;

  CellKind kind;
  unsigned degree;
  std::vector<Space> components;
  unsigned component_size;
  /// The modes up to degree k, in the cell and on a face.
  Space scalars;
  Space face_scalars;
  /// Which of them the divergence and the normal components have.
  Indices divergence_modes;
  Indices face_modes;
  /// The modes that give a field together with its traces. For RT on a cube they have a degree
  /// above 1 along their component, and otherwise they are all.
  Indices interior_modes;
  /// An orthonormal basis in columns, unless all modes of the components belong to the space.
  Matrix subspace;

private:
  HdivSpace(unsigned degree, std::vector<Space> spaces);

  unsigned mode(unsigned component, const MultiIndex &degrees) const;
  /// On a cube: the first of the modes that a mode of the faces across a direction depends on, and
  /// the distance between them.
  std::pair<unsigned, unsigned> line(unsigned direction, unsigned face_mode) const;
  Matrix weigh(const SmallMatrix<double> &shared, const Coordinates &single,
               const Matrix &fields) const;
  /// For a map that on a cube is the identity in all other directions.
  void apply_along(const TensorProduct &map, unsigned direction, const Lanes *in, Lanes *out,
                   Write write) const;
  /// Makes the subspace of P_k^dim and of the columns, which are orthogonal to that.
  void span(const Matrix &extra);
  /// The first mode that the normal component on a face depends on.
  unsigned first_mode(unsigned face) const
  {
    return kind.is_simplex ? 0 : face / 2 * component_size;
  }

  std::vector<std::vector<MultiIndex>> mode_degrees; ///< For each component.
  /// The modes are orthonormal, so a mass matrix couples only equal modes of the components. On a
  /// cube, those above degree k occur in one component alone.
  std::vector<MultiIndex> shared_modes;
  std::vector<Indices> single_modes; ///< For each component.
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
