#include <hypercircle/recovery/patch_recovery.h>

#include "core/floating_point.h"
#include "equations/diffusion/input.h"

#include "integration/rules/cell_rules.h"
#include "reconstruction/polynomial_fit.h"
#include "recovery/fields/given_flux.h"

#include <hypercircle/core/registry.h>

namespace hypercircle
{
using namespace internal;

namespace
{
template <int dim>
class FittedGradient : public VectorField<dim>
{
public:
  FittedGradient(std::shared_ptr<const Mesh> mesh, FEField u, FEField correction)
      : mesh(std::move(mesh)), u(std::move(u)), correction(std::move(correction))
  {
  }

  std::vector<dealii::Tensor<1, dim>>
  values(const unsigned int active_cell_index,
         const std::vector<dealii::Point<dim>> &unit_points) const override
  {
    std::vector<dealii::Tensor<1, dim>> result(unit_points.size());
    if (result.empty())
      return result;
    MappedPoints at = on_active_cell(*mesh, active_cell_index, to_coordinates(unit_points));
    LaneVector gradients(dim * result.size());
    for (const FEField *part : {&u, &correction})
    {
      at.function_gradients(*part, gradients.data());
      at.push_gradients(gradients.data());
      for (unsigned i = 0; i < gradients.size(); ++i)
        result[i % at.size()][i / at.size()] += gradients[i][0];
    }
    return result;
  }

private:
  std::shared_ptr<const Mesh> mesh;
  FEField u, correction;
};

constexpr const char *thin_material =
    "a material is one cell thick, and 'patch-recovery' does not see the error across it";

/// Writes the fit of one component of a system to @p result. Returns whether it is underdetermined.
template <int dim>
bool fit_component(const Solution<dim> &solution, const unsigned component, const Mesh &system,
                   FEField &result)
{
  const Solution<dim> part(solution, dealii::FEValuesExtractors::Scalar(component));
  const Elements<dim> elements(part);
  Mesh mesh = extract_mesh(elements);
  AssertThrow(!system.ranks.any(mesh.addresses != system.addresses),
              InvalidInput("The estimator 'patch-recovery' needs all components on the same cells. "
                           "Use 'face-patch'."));
  FEField u = extract_field(elements, mesh);
  const PolynomialFit fit(mesh, u);
  const auto work = [&](const CellRule &, const Indices &cells)
  {
    MappedPoints nodes(mesh, result.space(cells[0]).nodes());
    LaneVector own(nodes.size());
    LaneVector correction(nodes.size());
    for (const Batch &batch : batches(cells))
    {
      nodes.locate(batch);
      nodes.function_values(u, own.data());
      nodes.function_values(fit.correction, correction.data());
      for (unsigned l = 0; l < batch.size; ++l)
        for (unsigned i = 0; i < nodes.size(); ++i)
          result.values[batch.cells[l]][component * nodes.size() + i] =
              own[i][l] + correction[i][l];
    }
  };
  for_each_degree(mesh, 2, work, result.degrees);
  return fit.underdetermined;
}
} // namespace

template <int dim>
Estimate<dim> PatchRecovery<dim>::estimate(const Solution<dim> &solution,
                                           const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  Input input(checked_elements(*this, solution, problem), problem);
  PolynomialFit fit(input.mesh, input.solution);
  CellRules rules(input.mesh, input.solution, input.problem, 2, {},
                  RuleDemands::without_load(5e-2));
  Estimate<dim> result = make_estimate<dim>(input.mesh, energies(rules, fit.correction));
  if (fit.underdetermined)
    result.warning = thin_material;
  result.gradient = std::make_shared<FittedGradient<dim>>(input.records, std::move(input.solution),
                                                          std::move(fit.correction));
  return result;
}

template <int dim>
Estimate<dim> PatchRecovery<dim>::estimate(const Solution<dim> &solution,
                                           const FluxProblem<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  const GivenFlux<dim> flux(checked_elements(*this, solution, problem), problem);
  const Mesh &mesh = flux.mesh;
  FEField fitted = raise_degree(mesh, flux.solution);
  bool underdetermined = false;
  for (const unsigned c :
       problem.components.empty() ? index_range(0, fitted.n_components) : problem.components)
    underdetermined = fit_component(solution, c, mesh, fitted) || underdetermined;

  Estimate<dim> result = make_estimate<dim>(mesh, flux.distances_squared(fitted));
  if (underdetermined)
    result.warning = thin_material;
  return result;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(PatchRecovery, "patch-recovery",
                               "The distance from a least-squares fit of one degree more.");
} // namespace hypercircle
