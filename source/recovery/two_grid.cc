#include <hypercircle/recovery/two_grid.h>

#include "core/floating_point.h"
#include "equations/diffusion/input.h"
#include "recovery/fields/coarse_fit.h"
#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

namespace hypercircle
{
using namespace internal;

template <int dim>
TwoGrid<dim>::TwoGrid(const unsigned int levels, const CoarseSpace space)
    : levels(levels), space(space)
{
  check_levels(levels);
}

template <int dim>
Estimate<dim> TwoGrid<dim>::estimate(const Solution<dim> &solution,
                                     const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  const Input input(checked_elements(*this, solution, problem), problem);
  const Mesh &mesh = input.mesh;
  const CoarseCells coarse(solution.dof_handler.get_triangulation(), mesh, levels);
  CoarseFit fit(input, coarse, space == CoarseSpace::gradients);
  if (space == CoarseSpace::gradients)
    fit.join(problem.dirichlet_value.constant() ? &input.problem.boundary : nullptr);

  const CellData distances = fit.distances_squared();
  std::vector<double> squares(mesh.n_owned);
  for (unsigned k = 0; k < coarse.size(); ++k)
    for (const unsigned cell : coarse.members[k])
      squares[cell] = *distances[k] / coarse.n_descendants;
  return make_estimate<dim>(mesh, squares);
}

template <int dim>
void TwoGrid<dim>::declare_parameters(dealii::ParameterHandler &parameters)
{
  parameters.declare_entry(
      "Levels", "1", dealii::Patterns::Integer(1, 4),
      "The number of uniform refinements from the coarse mesh to that of the solution.");
  parameters.declare_entry(
      "Variant", "default",
      dealii::Patterns::Selection("default|mu_Pi|eta_M|eta_Pi|mu_M|eta_P|mu_P"),
      "Finite elements have mu_Pi, their default, which is the distance from any fields of the "
      "solution's degree on the coarse cells, and eta_M, that from the "
      "gradients of continuous functions of one degree more. Boundary elements have all, with "
      "eta_M as their default.");
}

template <int dim>
void TwoGrid<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  levels = parameters.get_integer("Levels");
  const std::string variant = parameters.get("Variant");
  AssertThrow(variant == "default" || variant == "mu_Pi" || variant == "eta_M",
              InvalidInput("The two-grid Variant '" + variant +
                           "' is for boundary elements. Use mu_Pi or eta_M."));
  space = variant == "eta_M" ? CoarseSpace::gradients : CoarseSpace::broken_fields;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    TwoGrid, "two-grid", "The distance from polynomials of one degree more on a coarser mesh.");
} // namespace hypercircle
