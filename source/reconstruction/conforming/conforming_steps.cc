#include "patch/steps.h"
#include "reconstruction/conforming/conforming_patch.h"

namespace hypercircle::internal
{
namespace
{
/// The energy product of w with the basis on each owned cell.
void apply_form(const NodalResiduals &residuals, const CellData &w, CellData &image)
{
  residuals.rules.revisit(
      [&](const CellRule &rule, const Indices &cells)
      {
        WeakResidual local(residuals.rules, residuals.neumann, residuals.spaces[rule.degree],
                           residuals.face_degree(rule.degree), rule);
        LaneVector nodes(local.residual.size());
        for (const Batch &batch : batches(cells))
        {
          local.values.reinit(batch);
          w.gather(batch, nodes.data());
          local.apply_form(nodes.data(), local.residual.data());
          local.add_robin_term(nodes.data(), local.residual.data());
          image.scatter(batch, local.residual.data());
        }
      });
}
} // namespace

std::vector<FEField> sum_of_patch_solutions(const Patches &patches,
                                            const std::vector<const NodalResiduals *> &columns,
                                            const unsigned steps, const CoupledForm &form)
{
  ColumnSystems systems{{}, form, form != nullptr};
  Stopping stopping{steps};
  if (form)
    stopping.share = 0.1;
  else
    systems.apply = [&](const std::vector<CellData> &w, std::vector<CellData> &images)
    {
      for (std::size_t i = 0; i < columns.size(); ++i)
        apply_form(*columns[i], w[i], images[i]);
    };
  const NodalResiduals &first = *columns[0];
  const Mesh &mesh = first.rules.mesh;
  const bool iterates =
      stopping.steps > 1 || stopping.share; // The first step would only scale the sum.
  // As a preconditioner, the sum must be nearly linear in the loads. The steps for a form end long
  // before that limits them.
  const PatchSums sum = make_patch_sums(patches, first, iterates,
                                        form       ? 1e-5
                                        : iterates ? 1e-10
                                                   : 1e-4);
  std::vector<const CellData *> loads(columns.size());
  std::vector<CellData> values;
  for (std::size_t i = 0; i < columns.size(); ++i)
  {
    loads[i] = &columns[i]->values;
    if (iterates)
      values.push_back(*loads[i]);
  }
  systems.precondition = [&](std::vector<CellData> &residuals)
  {
    for (std::size_t i = 0; i < columns.size(); ++i)
    {
      mesh.import(residuals[i]);
      loads[i] = &residuals[i];
    }
    return sum(loads);
  };
  values = iterates ? take_steps(mesh, systems, std::move(values), stopping) : sum(loads);

  std::vector<FEField> results(columns.size(), FEField(mesh, 0, first.degrees, first.spaces));
  for (std::size_t i = 0; i < columns.size(); ++i)
    results[i].values = std::move(values[i]);
  return results;
}
} // namespace hypercircle::internal
