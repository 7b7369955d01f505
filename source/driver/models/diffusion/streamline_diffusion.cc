#include "driver/models/diffusion/streamline_diffusion.h"

namespace hypercircle::models
{
using namespace dealii;

namespace
{
/// The greatest time that the flow takes to cross half the spacing of the nodes towards a Dirichlet
/// face of the cell. The layer at such a face is normal to it, and not to the flow.
template <int dim>
double time_to_outflow(const Diffusion<dim> &problem, const FEValues<dim> &values,
                       const Tensor<1, dim> &b)
{
  const auto cell = values.get_cell();
  double greatest = 0.;
  for (const unsigned number : cell->face_indices())
  {
    const auto face = cell->face(number);
    if (!face->at_boundary() || cell->has_periodic_neighbor(number) ||
        problem.neumann_ids.count(face->boundary_id()) > 0)
      continue;
    Tensor<1, dim> normal;
    if constexpr (dim == 2)
      normal = cross_product_2d(face->vertex(1) - face->vertex(0));
    else
      normal =
          cross_product_3d(face->vertex(1) - face->vertex(0), face->vertex(2) - face->vertex(0));
    const double height = (cell->reference_cell().is_simplex() ? dim + 1. : 2.) *
                          (normal * (face->center() - cell->center()));
    if (height * (b * normal) > 0.)
      greatest = std::max(greatest, height / (2. * values.get_fe().degree * (b * normal)));
  }
  return greatest;
}

template <int dim>
double stabilization_parameter(const Diffusion<dim> &problem, const FEValues<dim> &values,
                               const std::vector<Location<dim>> &points)
{
  // Integrals over the cell.
  double volume = 0.;
  double rate = 0.;
  double diffusion = 0.;
  double speed_squared = 0.;
  double reaction = 0.;
  Tensor<1, dim> flow;
  for (const unsigned q : values.quadrature_point_indices())
  {
    const double weight = values.JxW(q);
    const Tensor<1, dim> b = problem.convection(points[q]);
    for (const unsigned i : values.dof_indices())
      rate += weight * std::abs(b * values.shape_grad(i, q));
    volume += weight;
    diffusion += weight * (b * Tensor<2, dim>(problem.coefficient(points[q])) * b);
    speed_squared += weight * b.norm_square();
    reaction += weight * problem.reaction(points[q]);
    flow += weight * b;
  }
  if (speed_squared == 0.)
    return 0.;
  const double crossing = volume / rate;
  const double share = 1. - diffusion / speed_squared * volume / speed_squared / crossing;
  if (!(share > 0.))
    return 0.;
  const double time =
      std::clamp(time_to_outflow(problem, values, flow / volume), crossing, 4. * crossing);
  return share * time / (1. + time * reaction / volume);
}

/// Writes div(a grad v) for each shape function and point. The flux is projected on the element
/// first, which needs no derivative of a.
template <int dim>
FullMatrix<double> flux_divergences(const Diffusion<dim> &problem, const FEValues<dim> &values,
                                    const std::vector<Location<dim>> &points)
{
  const unsigned n = values.dofs_per_cell;
  FullMatrix<double> tests(n, points.size());
  FullMatrix<double> shapes(tests);
  std::vector<Tensor<2, dim>> coefficients(points.size());
  for (const unsigned q : values.quadrature_point_indices())
  {
    coefficients[q] = problem.coefficient(points[q]);
    for (const unsigned i : values.dof_indices())
      tests(i, q) = values.JxW(q) * (shapes(i, q) = values.shape_value(i, q));
  }
  FullMatrix<double> mass(n);
  tests.mTmult(mass, shapes);
  mass.gauss_jordan();
  FullMatrix<double> projection(n, points.size());
  mass.mmult(projection, tests);

  FullMatrix<double> result(n, points.size());
  FullMatrix<double> fluxes(result);
  FullMatrix<double> derivatives(result);
  FullMatrix<double> modes(n);
  for (unsigned d = 0; d < dim; ++d)
  {
    for (const unsigned i : values.dof_indices())
      for (const unsigned q : values.quadrature_point_indices())
      {
        fluxes(i, q) = coefficients[q][d] * values.shape_grad(i, q);
        derivatives(i, q) = values.shape_grad(i, q)[d];
      }
    fluxes.mTmult(modes, projection);
    modes.mmult(result, derivatives, true);
  }
  return result;
}
} // namespace

template <int dim>
void add_streamline_diffusion(const Diffusion<dim> &problem, const FEValues<dim> &values,
                              const std::vector<Location<dim>> &points, CellSystem &system)
{
  const double tau = stabilization_parameter(problem, values, points);
  if (tau == 0.)
    return;
  const FullMatrix<double> divergences = flux_divergences(problem, values, points);
  std::vector<double> residuals(values.dofs_per_cell);
  for (const unsigned q : values.quadrature_point_indices())
  {
    const Tensor<1, dim> b = problem.convection(points[q]);
    const double c = problem.reaction(points[q]);
    const double f = problem.source(points[q]);
    for (const unsigned j : values.dof_indices())
      residuals[j] = b * values.shape_grad(j, q) - divergences(j, q) + c * values.shape_value(j, q);
    for (const unsigned i : values.dof_indices())
    {
      const double test = tau * values.JxW(q) * (b * values.shape_grad(i, q));
      system.load(i) += test * f;
      system.row_sums(i) += test * c;
      for (const unsigned j : values.dof_indices())
        system.matrix(i, j) += test * residuals[j];
    }
  }
}

template void add_streamline_diffusion(const Diffusion<2> &, const FEValues<2> &,
                                       const std::vector<Location<2>> &, CellSystem &);
template void add_streamline_diffusion(const Diffusion<3> &, const FEValues<3> &,
                                       const std::vector<Location<3>> &, CellSystem &);
} // namespace hypercircle::models
