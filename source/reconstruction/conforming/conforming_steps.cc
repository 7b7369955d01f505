#include "patch/steps.h"
#include "reconstruction/conforming/conforming_patch.h"

namespace hypercircle::internal
{
namespace
{
/// The energy product of w with the basis on each owned cell.
void apply_form(const NodalResiduals &residuals, const CellData &w, CellData &image)
{
  residuals.rules.visit(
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
                                            const unsigned steps)
{
  const NodalResiduals &first = *columns[0];
  const Mesh &mesh = first.rules.mesh;
  const PatchSums sum = make_patch_sums(patches, first, steps > 1);
  std::vector<const CellData *> loads(columns.size());
  std::vector<CellData> values;
  for (std::size_t i = 0; i < columns.size(); ++i)
  {
    loads[i] = &columns[i]->values;
    if (steps > 1)
      values.push_back(*loads[i]);
  }

  const auto precondition = [&](std::vector<CellData> &residuals)
  {
    for (std::size_t i = 0; i < columns.size(); ++i)
    {
      mesh.import(residuals[i]);
      loads[i] = &residuals[i];
    }
    return sum(loads);
  };
  const auto apply = [&](const std::size_t i, const CellData &w, CellData &image)
  { apply_form(*columns[i], w, image); };
  // The first step would only scale the sum.
  values =
      steps > 1 ? take_steps(mesh, {precondition, apply}, std::move(values), steps) : sum(loads);

  std::vector<FEField> results(columns.size(), FEField(mesh, 0, first.degrees, first.spaces));
  for (std::size_t i = 0; i < columns.size(); ++i)
    results[i].values = std::move(values[i]);
  return results;
}
} // namespace hypercircle::internal
