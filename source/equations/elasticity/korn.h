#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_KORN_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_KORN_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// For each owned cell, a C with |skew grad v - its mean| <= C |sym grad v| on it. doc/bound.md
/// derives them.
struct KornConstants
{
  KornConstants() = default;
  /// Collective.
  explicit KornConstants(const Mesh &mesh);

  std::vector<double> values;
  Indices too_distorted; ///< The cells whose value is a guess, until they are refined.
  std::string failure;   ///< Why some values are not proven, or empty.
};
} // namespace hypercircle::internal

#endif
