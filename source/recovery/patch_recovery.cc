#include <hypercircle/recovery/patch_recovery.h>

#include "integration/cell_rules.h"
#include "patch/extraction.h"
#include "patch/point_values.h"
#include "patch/polynomial_fit.h"
#include "recovery/given_flux.h"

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

void check_determined(const PolynomialFit &fit)
{
  AssertThrow(!fit.underdetermined,
              InvalidInput("The estimator 'patch-recovery' needs each material to be at least two "
                           "cells thick. Refine the mesh once more."));
}

/// Writes the fit of one component to the nodal values of a system, in its @p spaces.
void fit_component(Mesh own, const unsigned component, const Mesh &system,
                   const ByDegree<Space> &spaces, CellData &result)
{
  AssertThrow(!system.ranks.any(own.addresses != system.addresses),
              InvalidInput("The estimator 'patch-recovery' needs all components on the same cells. "
                           "Use 'face-patch'."));
  const PolynomialFit fit(own);
  check_determined(fit);
  std::map<std::pair<unsigned, unsigned>, Indices> groups;
  for (unsigned cell = 0; cell < own.n_owned; ++cell)
    groups[{own.cells[cell].degree, system.cells[cell].degree}].push_back(cell);
  for (const auto &[degrees, cells] : groups)
  {
    const Rule nodes = spaces[degrees.second].nodes();
    const TensorProduct of_solution = own.solution_spaces[degrees.first].values(nodes);
    const TensorProduct of_correction = fit.spaces[degrees.first].values(nodes);
    LaneVector in(of_correction.columns());
    LaneVector out(nodes.size());
    for_each_batch(cells,
                   [&](const Batch &batch)
                   {
                     own.solution.gather(batch, in.data());
                     of_solution.apply(in.data(), out.data());
                     fit.correction.gather(batch, in.data());
                     of_correction.apply(in.data(), out.data(), Write::add);
                     for (unsigned l = 0; l < batch.size; ++l)
                       for (unsigned i = 0; i < out.size(); ++i)
                         result[batch.cells[l]][component * out.size() + i] = out[i][l];
                   });
  }
}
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
  CellRules rules(mesh, data, 2, {}, CellRules::Purpose::norm);
  Estimate<dim> result = make_estimate<dim>(mesh, energies(rules, fit.spaces, fit.correction));
  check_determined(fit);
  result.gradient = std::make_shared<FittedGradient<dim>>(std::move(mesh), std::move(fit));
  return result;
}

template <int dim>
Estimate<dim> PatchRecovery<dim>::estimate(const Solution<dim> &solution,
                                           const FluxProblem<dim> &problem) const
{
  using namespace internal;
  AssertThrow(
      !problem.quadrature,
      InvalidInput("The estimator 'patch-recovery' needs a flux that follows from the solution. "
                   "For a stored one, use 'face-patch', 'averaging' or 'projection'."));
  const GivenFlux<dim> flux(solution, problem);
  const Mesh &mesh = flux.mesh;
  const auto spaces =
      mesh.by_degree([&](const unsigned k) { return Space::nodal(mesh.kind, k + 1); });
  CellData fitted =
      mesh.make_data(mesh.n_owned, mesh.cell_degrees(),
                     [&](const unsigned k) { return mesh.n_components * spaces[k].size(); });
  for (unsigned c = 0; c < mesh.n_components; ++c)
  {
    const Solution<dim> part(solution, dealii::FEValuesExtractors::Scalar(c));
    AssertThrow(
        is_lagrange(part),
        InvalidInput(
            "The estimator 'patch-recovery' needs continuous Lagrange elements, and component " +
            std::to_string(c) + " has none. Use 'face-patch'."));
    fit_component(extract_mesh(part, problem.neumann_ids), c, mesh, spaces, fitted);
  }

  const Samples recovered = flux.sample(mesh.cell_degrees(), false, 1, spaces, fitted);
  const Samples given = flux.sample(mesh.cell_degrees(), false, 1);
  std::vector<double> squares(mesh.n_owned);
  given.visit(
      [&](const Batch &batch, SampleBatch &local)
      {
        thread_local LaneVector difference;
        difference.resize(local.weights() - local.field());
        recovered.data.gather(batch, local.n, difference.size(), difference.data());
        for (std::size_t i = 0; i < difference.size(); ++i)
          difference[i] -= local.field()[i];
        scatter(batch, local.norm_squared(difference.data()), squares);
      });
  return make_estimate<dim>(mesh, squares);
}

HYPERCIRCLE_REGISTER_ESTIMATOR(PatchRecovery, "patch-recovery",
                               "The distance from a least-squares fit of one degree more.");
} // namespace hypercircle
