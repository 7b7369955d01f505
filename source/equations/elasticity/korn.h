#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_KORN_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_KORN_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// For each owned cell, a C with |skew grad v - its mean| <= C |sym grad v| on it. doc/stress.md
/// derives them.
struct KornConstants
{
  KornConstants() = default;
  /// Collective.
  explicit KornConstants(const Mesh &mesh);

  std::vector<double> values;
  std::vector<double> of_divergence; ///< The divergence_constant() of each cell.
  /// On tetrahedra: by how much the map raises a divergence_constant(), and at most det J.
  std::vector<double> distortions, least_determinants;
};
} // namespace hypercircle::internal

#endif
