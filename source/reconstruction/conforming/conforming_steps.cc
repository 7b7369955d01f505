#include "integration/solid/material.h"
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

/// The same for the rows of a displacement, with the greatest moduli of each cell.
void apply_elastic_form(const Material &material, const Space &space,
                        const std::vector<CellData> &w, std::vector<CellData> &images)
{
  const Mesh &mesh = material.mesh;
  for_each_degree(mesh, 2,
                  [&](const CellRule &rule, const Indices &cells)
                  {
                    MappedPoints points(mesh, Rule::gauss(mesh.kind, rule.n_points));
                    const ShapeTable table(space, points.rule);
                    const std::size_t n = w.size() * points.size();
                    LaneVector tensors(w.size() * n);
                    LaneVector nodes(space.size());
                    for (const Batch &batch : batches(cells))
                    {
                      points.reinit(batch);
                      for (std::size_t i = 0; i < w.size(); ++i)
                      {
                        w[i].gather(batch, nodes.data());
                        table.gradients(nodes.data(), &tensors[i * n]);
                        points.push_gradients(&tensors[i * n]);
                      }
                      scale_parts(points, material.stiffness(batch), tensors.data());
                      for (std::size_t i = 0; i < w.size(); ++i)
                      {
                        points.pull_fluxes(&tensors[i * n]);
                        for (std::size_t j = 0; j < n; ++j)
                          tensors[i * n + j] *= points.rule.weights[j % points.size()];
                        table.test_gradients(&tensors[i * n], nodes.data(), Write::assign);
                        images[i].scatter(batch, nodes.data());
                      }
                    }
                  });
}

/// The systems lack their preconditioner.
std::vector<FEField> solve_columns(const Patches &patches,
                                   const std::vector<const NodalResiduals *> &columns,
                                   ColumnSystems systems, const Stopping &stopping)
{
  const NodalResiduals &first = *columns[0];
  const Mesh &mesh = first.rules.mesh;
  const bool iterates =
      stopping.steps > 1 || stopping.share; // The first step would only scale the sum.
  const PatchSums sum = make_patch_sums(patches, first, iterates);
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
} // namespace

std::vector<FEField> sum_of_patch_solutions(const Patches &patches,
                                            const std::vector<const NodalResiduals *> &columns,
                                            const unsigned steps)
{
  const auto apply = [&](const std::vector<CellData> &w, std::vector<CellData> &images)
  {
    for (std::size_t i = 0; i < columns.size(); ++i)
      apply_form(*columns[i], w[i], images[i]);
  };
  return solve_columns(patches, columns, {{}, apply}, {steps});
}

std::vector<FEField> elastic_correction(const Patches &patches,
                                        const std::vector<NodalResiduals> &rows,
                                        const Material &material, const unsigned steps)
{
  std::vector<const NodalResiduals *> columns(rows.size());
  std::transform(rows.begin(), rows.end(), columns.begin(),
                 [](const NodalResiduals &row) { return &row; });
  const auto apply = [&](const std::vector<CellData> &w, std::vector<CellData> &images)
  { apply_elastic_form(material, rows[0].spaces[material.mesh.degree], w, images); };
  return solve_columns(patches, columns, {{}, apply, true}, {steps, 0.1});
}
} // namespace hypercircle::internal
