#include <hypercircle/recovery/patch_recovery.h>

#include "patch/extraction.h"
#include "patch/ladder.h"
#include "patch/point_values.h"
#include "patch/polynomial_fit.h"

#include <hypercircle/core/registry.h>

namespace hypercircle
{
namespace internal
{
namespace
{
template <int dim>
class FittedGradient : public VectorField<dim>
{
public:
  FittedGradient(Mesh mesh, PolynomialFit fit) : mesh(std::move(mesh)), fit(std::move(fit)) {}

  std::vector<dealii::Tensor<1, dim>>
  values(const unsigned int active_cell_index,
         const std::vector<dealii::Point<dim>> &unit_points) const override
  {
    const CellPoints at(mesh, active_cell_index, unit_points);
    std::vector<dealii::Tensor<1, dim>> result(unit_points.size());
    for (unsigned d = 0; d < dim; ++d)
    {
      Matrix derivative = at.evaluate(mesh.solution_space(at.cell), mesh.solution[at.cell], d);
      derivative.add(
          at.evaluate(fit.spaces[mesh.cells[at.cell].degree], fit.correction[at.cell], d));
      for (unsigned q = 0; q < result.size(); ++q)
        for (unsigned i = 0; i < dim; ++i)
          result[q][i] += at.inverses[q][d][i] * derivative(q, 0);
    }
    return result;
  }

private:
  Mesh mesh;
  PolynomialFit fit;
};
} // namespace
} // namespace internal

template <int dim>
Estimate<dim> PatchRecovery<dim>::estimate(const Solution<dim> &solution,
                                           const Diffusion<dim> &problem) const
{
  using namespace internal;
  Mesh mesh = extract_mesh(solution, problem);
  const Problem data = extract_problem(problem);
  PolynomialFit fit(mesh);
  Ladder ladder(mesh, 2, !data.constant_coefficient);
  Estimate<dim> result =
      make_estimate<dim>(mesh, energies(mesh, data, ladder, fit.spaces, fit.correction));
  AssertThrow(!fit.underdetermined,
              InvalidInput("The estimator 'patch-recovery' needs each material to be at least two "
                           "cells thick. Refine the mesh once more."));
  result.gradient = std::make_shared<FittedGradient<dim>>(std::move(mesh), std::move(fit));
  return result;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(PatchRecovery, "patch-recovery",
                               "The distance from a least-squares fit of one degree more.");
} // namespace hypercircle
