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

/// Takes the nodal values of a function in the space to its Bernstein coefficients of a degree.
TensorProduct elevate(const Space &nodal, const unsigned degree)
{
  const Space modal = Space::modal(nodal.kind, degree);
  const Rule rule = modal.gauss(degree + 1);
  return modal.to_bernstein(0) * modal.integrals(rule) * nodal.values(rule);
}
} // namespace

// The degree of the determinant is below dim * geometry_degree.
ShapeBounds::ShapeBounds(const Mesh &mesh, const bool with_narrow_hull)
    : points(mesh, Rule::gauss(mesh.kind, mesh.dim() * mesh.geometry_degree)),
      nodes(mesh, mesh.geometry_space.nodes()), samples(points.size()),
      nodes_to_bernstein(elevate(mesh.geometry_space, with_narrow_hull
                                                          ? mesh.dim() * mesh.geometry_degree - 1
                                                          : mesh.geometry_degree))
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
  return least_of(coefficients.data(), coefficients.size());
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

  // J lies in the space of the geometry. In degree 1 its Bernstein coefficients are its values.
  nodes.reinit(values.batch);
  const bool is_multilinear = values.mesh.geometry_degree == 1;
  control_jacobians.resize(is_multilinear ? nodes.size() : nodes_to_bernstein.rows());
  coefficients.resize(control_jacobians.size());
  for (unsigned i = 0; i < dim && !is_multilinear; ++i)
    for (unsigned j = 0; j < dim; ++j)
    {
      for (unsigned q = 0; q < nodes.size(); ++q)
        samples[q] = nodes.jacobian(q)[i][j];
      nodes_to_bernstein.apply(samples.data(), coefficients.data());
      for (unsigned q = 0; q < coefficients.size(); ++q)
        control_jacobians[q][i][j] = coefficients[q];
    }
  stretch_squared = 0.;
  for (unsigned q = 0; q < control_jacobians.size(); ++q)
  {
    if (is_multilinear)
      control_jacobians[q] = nodes.jacobian(q);
    stretch_squared = max(stretch_squared, bound_stretch(dim, control_jacobians[q]));
  }

  points.locate(values.batch);
  points.write_determinants(samples.data());
  const Lanes sampled = least_of(samples.data(), samples.size());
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
