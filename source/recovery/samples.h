#ifndef HYPERCIRCLE_RECOVERY_SAMPLES_H
#define HYPERCIRCLE_RECOVERY_SAMPLES_H

#include "patch/mesh.h"
#include "patch/problem.h"

namespace hypercircle::internal
{
/// The solution at one Gauss point, in physical terms.
struct Sample
{
  /// The point's share of |a^(1/2) (grad u_h - field)|^2.
  double distance_squared(const Coordinates &field) const
  {
    return weight * dot(gradient - field, coefficient * (gradient - field));
  }
  /// The weight times the mean eigenvalue of a.
  double scalar_weight(const unsigned dim) const
  {
    return weight * (coefficient[0][0] + coefficient[1][1] + coefficient[2][2]) / dim;
  }

  Coordinates x{};
  Coordinates gradient{};
  double weight = 0.;
  SmallMatrix<double> coefficient{};
};

/// The Gauss points of the cells, for fits that span several of them.
class Samples
{
public:
  /// Covers the owned cells, for fits of a degree. Collective.
  Samples(const Mesh &mesh, const Problem &problem, unsigned degree);
  /// Extends them to all cells that the mesh has. Collective.
  void import() { mesh.import(data); }

  Sample operator()(unsigned cell, unsigned q) const;

  /// Exact for the products of two fits on affine cells.
  const Rule rule;

private:
  const Mesh &mesh;
  const bool is_tensor;
  const unsigned width; ///< Of one point.
  CellData data;
};

} // namespace hypercircle::internal

#endif
