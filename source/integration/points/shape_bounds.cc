#include "integration/points/shape_bounds.h"

namespace hypercircle::internal
{
namespace
{
/// Gershgorin's bound on the greatest eigenvalue of J^T J.
HYPERCIRCLE_VECTORIZED Lanes bound_stretch(const unsigned dim, const LaneMatrix &jacobian)
{
  Lanes bound = 0.;
  for (unsigned i = 0; i < dim; ++i)
  {
    Lanes row_sum = 0.;
    for (unsigned j = 0; j < dim; ++j)
    {
      Lanes entry = 0.;
      for (unsigned k = 0; k < dim; ++k)
        entry += jacobian[k][i] * jacobian[k][j];
      row_sum += abs(entry);
    }
    bound = max(bound, row_sum);
  }
  return bound;
}
} // namespace

// The degree of the determinant is below dim * geometry_degree.
ShapeBounds::ShapeBounds(const Mesh &mesh)
    : points(mesh, Rule::gauss(mesh.kind, mesh.dim() * mesh.geometry_degree)),
      corners(mesh, Space::nodal(mesh.kind, 1).nodes()), samples(points.size())
{
}

const TensorProduct &ShapeBounds::bernstein(const unsigned level)
{
  if (to_bernstein[level].factors.empty())
  {
    const Mesh &mesh = points.mesh;
    const Space space = Space::modal(mesh.kind, mesh.dim() * mesh.geometry_degree - 1);
    to_bernstein[level] = space.to_bernstein(level) * space.integrals(points.rule);
  }
  return to_bernstein[level];
}

Lanes ShapeBounds::bound_determinant(const unsigned refinement)
{
  coefficients.resize(bernstein(refinement).rows());
  bernstein(refinement).apply(samples.data(), coefficients.data());
  Lanes least = coefficients[0];
  for (const Lanes &coefficient : coefficients)
    least = min(least, coefficient);
  return least;
}

void ShapeBounds::reinit(const MappedPoints &values)
{
  const unsigned dim = values.mesh.dim();
  if (values.all_affine())
  {
    stretch_squared = bound_stretch(dim, values.jacobian(0));
    least_determinant = values.determinant(0);
    return;
  }

  points.reinit(values.batch);
  // The Bernstein coefficients of degree 1 are the values at the corners.
  const bool is_multilinear = values.mesh.geometry_degree == 1;
  if (is_multilinear)
    corners.reinit(values.batch);
  control_jacobians.resize(is_multilinear ? corners.size() : bernstein(0).rows());
  coefficients.resize(control_jacobians.size());
  for (unsigned i = 0; i < dim && !is_multilinear; ++i)
    for (unsigned j = 0; j < dim; ++j)
    {
      for (unsigned q = 0; q < points.size(); ++q)
        samples[q] = points.jacobian(q)[i][j];
      bernstein(0).apply(samples.data(), coefficients.data());
      for (unsigned q = 0; q < coefficients.size(); ++q)
        control_jacobians[q][i][j] = coefficients[q];
    }
  stretch_squared = 0.;
  for (unsigned q = 0; q < control_jacobians.size(); ++q)
  {
    if (is_multilinear)
      control_jacobians[q] = corners.jacobian(q);
    stretch_squared = max(stretch_squared, bound_stretch(dim, control_jacobians[q]));
  }

  Lanes sampled = points.determinant(0);
  for (unsigned q = 0; q < points.size(); ++q)
  {

    samples[q] = points.determinant(q);
    sampled = min(sampled, samples[q]);
  }

  least_determinant = bound_determinant(0);
  for (unsigned refinement = 1; refinement < to_bernstein.size(); ++refinement)
  {
    std::optional<Lanes> sharper;
    for (unsigned l = 0; l < n_lanes; ++l)
      if (least_determinant[l] < 0.3 * sampled[l])
      {
        if (!sharper)
          sharper = bound_determinant(refinement);
        least_determinant[l] = (*sharper)[l];
      }
  }
  for (unsigned l = 0; l < n_lanes; ++l)
    if (least_determinant[l] < 1e-10 * sampled[l])
      least_determinant[l] = 0.;
}
} // namespace hypercircle::internal
