#include <hypercircle/recovery/two_grid.h>

#include "patch/extraction.h"
#include "recovery/coarse_fit.h"
#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

namespace hypercircle
{
template <int dim>
TwoGrid<dim>::TwoGrid(const unsigned int levels, const CoarseSpace space)
    : levels(levels), space(space)
{
  AssertThrow(levels >= 1 && levels <= 4,
              InvalidInput("There must be 1 to 4 levels between the two grids, not " +
                           std::to_string(levels) + "."));
}

template <int dim>
Estimate<dim> TwoGrid<dim>::estimate(const Solution<dim> &solution,
                                     const Diffusion<dim> &problem) const
{
  using namespace internal;
  const Mesh mesh = extract_mesh(solution, problem);
  check_one_degree(mesh, "two-grid");
  const CoarseCells coarse(solution.dof_handler.get_triangulation(), mesh, levels);
  CoarseFit fit(mesh, extract_problem(problem), coarse, space == CoarseSpace::gradients);
  if (space == CoarseSpace::gradients)
    fit.join(problem.dirichlet_value.constant().has_value());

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
      "Variant", "mu_Pi", dealii::Patterns::Selection("mu_Pi|eta_M"),
      "The distance from any fields of the solution's degree on the coarse cells, or from the "
      "gradients of continuous functions of one degree more.");
}

template <int dim>
void TwoGrid<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  levels = parameters.get_integer("Levels");
  space =
      parameters.get("Variant") == "mu_Pi" ? CoarseSpace::broken_fields : CoarseSpace::gradients;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    TwoGrid, "two-grid", "The distance from polynomials of one degree more on a coarser mesh.");
} // namespace hypercircle
