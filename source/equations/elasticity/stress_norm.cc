#include "equations/elasticity/stress_norm.h"

#include "equations/elasticity/stress_conditions.h"

namespace hypercircle::internal
{
HYPERCIRCLE_VECTORIZED void StressTable::evaluate(const MappedPoints &points, const CellData &rows,
                                                  const std::size_t row, LaneVector &tensors)
{
  const std::size_t dim = points.mesh.dim();
  const std::size_t n = points.size();
  tensors.resize(dim * dim * n);
  Lanes *out = &tensors[row * dim * n];
  rows.gather(points.batch, modes.data());
  if (points.all_affine())
  {
    const Lanes factor = 1. / points.determinant(0);
    for (Lanes &mode : modes)
      mode *= factor;
  }
  table.evaluate(modes.data(), out);
  points.push_fluxes(out);
  for (std::size_t q = 0; q < n && !points.all_affine(); ++q)
  {
    const Lanes factor = 1. / points.determinant(q);
    for (std::size_t d = 0; d < dim; ++d)
      out[d * n + q] *= factor;
  }
}

void StressTable::test(const MappedPoints &points, LaneVector &tensors, const std::size_t row,
                       CellData &result)
{
  Lanes *values = &tensors[row * points.mesh.dim() * points.size()];
  points.pull_gradients(values);
  table.project(values, modes.data());
  result.scatter(points.batch, modes.data());
}

MakePatchConditions StressNorm::patch_conditions() const
{
  return [](const Mesh &mesh, const Boundary &boundary, const PatchLayout &layout,
            const PatchSystem &system,
            CellOperators &operators) -> std::unique_ptr<PatchConditions> {
    return std::make_unique<StressConditions>(mesh, boundary.held_axes, layout, system, operators);
  };
}

double StressNorm::multiply(const std::vector<CellData> &rows, const bool is_descent,
                            std::vector<CellData> &images) const
{
  // The bound adds the two norms, and the square of the skew one, times this, stands in for their
  // product.
  constexpr double skew_weight = 6.;
  const Material &material = deformation.body->material;
  const std::vector<double> &korn = deformation.body->korn.values;
  const Mesh &mesh = material.mesh;
  std::vector<double> squares(is_descent ? mesh.n_owned : 0);
  const auto work = [&](const CellRule &rule, const Indices &cells)
  {
    MappedPoints points(mesh, Rule::gauss(mesh.kind, rule.n_points));
    StressTable table(space, points.rule);
    LaneVector tensors;
    LaneVector own(rows.size() * rows.size() * points.size());
    for (const Batch &batch : batches(cells))
    {
      points.reinit(batch);
      for (std::size_t i = 0; i < rows.size(); ++i)
        table.evaluate(points, rows[i], i, tensors);
      std::array<Lanes, 3> factors = material.compliance_for_choice(batch);
      for (unsigned l = 0; l < n_lanes; ++l)
        factors[2][l] =
            skew_weight * std::pow(korn[batch.cells[l]], 2) / material.weakest[batch.cells[l]];
      if (is_descent)
      {
        deformation.stress(points, own.data());
        std::transform(own.begin(), own.end(), tensors.begin(), tensors.begin(),
                       [](const Lanes &a, const Lanes &b) { return 0. - a - b; });
        scatter(batch, weighted_square(points, factors, tensors), squares);
      }
      scale_parts(points, factors, tensors.data());
      for (std::size_t i = 0; i < rows.size(); ++i)
        table.test(points, tensors, i, images[i]);
    }
  };
  for_each_degree(mesh, space.degree + 2 - mesh.degree, work);
  return is_descent ? mesh.sum(squares) : 0.;
}
} // namespace hypercircle::internal
