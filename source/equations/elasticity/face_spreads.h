#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_FACE_SPREADS_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_FACE_SPREADS_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// The centres and the sizes of the faces of the owned cells, each as its finer side has it.
class FaceSpreads
{
public:
  /// Collective.
  explicit FaceSpreads(const Mesh &mesh);

  Coordinates centre(const unsigned k, const Link &link) const
  {
    const double *face = face_of(k, link);
    return {face[0], face[1], face[2]};
  }

  /// The least radius of gyration.
  double radius(const unsigned k, const Link &link) const { return face_of(k, link)[3]; }

  /// This side's share in a bound on how the rotations of the two cells differ, over the norm of
  /// the reference gradient.
  double turn(const unsigned k, const Link &link) const
  {
    return mesh.kind.trace_constant() *
           std::sqrt(link.across == Across::finer ? mesh.kind.face().n_children() : 1.) /
           radius(k, link);
  }

private:
  const double *face_of(const unsigned k, const Link &link) const
  {
    return link.across == Across::finer ? faces[link.neighbor] + std::size_t{4} * link.neighbor_face
                                        : faces[k] + std::size_t{4} * link.face;
  }

  const Mesh &mesh;
  CellData faces;
};
} // namespace hypercircle::internal

#endif
