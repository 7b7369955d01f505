#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_SUPPORT_TRACTIONS_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_SUPPORT_TRACTIONS_H

#include "extraction/problem/boundary.h"

namespace hypercircle::internal
{
/// The tractions that a support can exert. Those of a roller are a polynomial times the normal,
/// or times each axis that it holds.
class SupportTractions
{
public:
  SupportTractions(const Mesh &mesh, const Boundary &boundary, const Space &face_space);

  /// The orthogonal projection onto those on a face with this condition, which acts on the modes of
  /// one row after the other. It is empty unless the face is a Dirichlet face or a roller.
  Matrix supported(Condition condition, unsigned cell, unsigned face) const;

private:
  Matrix on_roller(unsigned cell, unsigned face) const;

  const Mesh &mesh;
  const Boundary &boundary;
  const Rule rule;
  const Matrix to_values, to_modes;
  std::vector<std::array<Matrix, 2>> to_tangents; ///< For each face, from the nodes of the cell.
};
} // namespace hypercircle::internal

#endif
