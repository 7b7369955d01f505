#include "equations/elasticity/cut_cells.h"

#include "equations/elasticity/stress_norm.h"
#include "integration/rules/datum_modes.h"

namespace hypercircle::internal
{
namespace
{
/// The allowance for rounding in the terms of the expansion, relative to their sizes.
constexpr double expansion_rounding = 1e-12;

/// The products a : b of two fields of tensors at each point, times the square of det J.
LaneVector products_at_points(const MappedPoints &points, const LaneVector &a, const LaneVector &b)
{
  LaneVector result(points.size(), 0.);
  for (std::size_t i = 0; i < a.size(); ++i)
  {
    const unsigned q = i % points.size();
    result[q] += a[i] * b[i] * points.determinant(q) * points.determinant(q);
  }
  return result;
}
} // namespace

CutCells::CutCells(const Material &material, const Problem &problem, const HdivSpace &space)
    : space(&space)
{
  const Mesh &mesh = material.mesh;
  bool are_affine = true;
  for (const unsigned k : material.rough_cells)
    if (mesh.geometry_degree_of(k) == 1 && !mesh.kind.is_tetrahedron())
      are_affine = mesh.cells[cells.emplace_back(k)].affine && are_affine;
  if (!mesh.ranks.any(!cells.empty()))
    return;
  degree = 2 * (space.degree + (mesh.ranks.any(!are_affine) ? 2 : 1));

  const std::size_t size = Space::modal(mesh.kind, degree).size() + n_error_entries;
  std::vector<DatumOnCells> list(modes.size());
  for (unsigned i = 0; i < list.size(); ++i)
  {
    const Datum &modulus = i < 2 ? problem.coefficient : bulk_modulus(problem);
    list[i].datum = join_data(i % 2 == 0 ? Operation::multiply : Operation::divide,
                              Datum::number(modulus.name, 1.), modulus);
    list[i].cells = cells;
    list[i].target = [this, i](const unsigned k) { return modes[i].at(k).data(); };
    for (const unsigned k : cells)
      modes[i][k].resize(size);
  }
  if (!add_modes(mesh, list, [&](unsigned) { return degree; }).failure.empty())
    cells.clear();
}

std::vector<double> CutCells::distances(const CellRules &rules, const std::vector<Part> &sum) const
{
  const Mesh &mesh = rules.mesh;
  std::vector<double> result(mesh.n_owned, infinity);
  const auto work = [&](const CellRule &rule, const Indices &some)
  {
    MappedPoints points(mesh, Rule::gauss(mesh.kind, rule.n_points));
    StressTable table(*space, points.rule);
    const TensorProduct to_modes = Space::modal(mesh.kind, degree).integrals(points.rule);
    const std::size_t n = to_modes.rows();
    LaneVector own(std::size_t{mesh.dim()} * mesh.dim() * points.size());
    LaneVector moments(n);
    for (const Batch &batch : batches(some))
    {
      points.reinit(batch);
      std::array<LaneVector, 2> fields; // The gradient, and minus the stress.
      fields.fill(LaneVector(own.size(), 0.));
      const auto add_own = [&](const double weight, LaneVector &field)
      {
        for (std::size_t i = 0; i < own.size(); ++i)
          field[i] += weight * own[i];
      };
      for (const auto &[weight, displacement, rows] : sum)
      {
        displacement_gradient(points, displacement, own.data());
        add_own(weight, fields[0]);
        for (std::size_t row = 0; row < rows.size(); ++row)
          table.evaluate(points, rows[row].sigma, row, own);
        add_own(weight, fields[1]);
      }

      // The integrand times det J is a polynomial in the fields that is nowhere negative.
      Lanes square = 0.;
      for (unsigned i = 0; i < modes.size(); ++i)
      {
        own = fields[i % 2];
        scale_parts(points, {i < 2 ? 1. : 0., i < 2 ? 0. : 1., 0.}, own.data());
        const LaneVector squares = products_at_points(points, own, own);
        const LaneVector mixed = products_at_points(points, own, fields[1 - i % 2]);
        square +=
            std::inner_product(mixed.begin(), mixed.end(), points.rule.weights.begin(), Lanes(0.));
        to_modes.apply(squares.data(), moments.data());
        const Lanes size = norm(moments.data(), n);
        for (unsigned l = 0; l < batch.size; ++l)
        {
          const std::vector<double> &datum = modes[i].at(batch.cells[l]);
          for (std::size_t j = 0; j < n; ++j)
            square[l] += datum[j] * moments[j][l];
          square[l] += (datum[n + 1] + expansion_rounding * datum[0]) * size[l];
        }
      }
      for (unsigned l = 0; l < batch.size; ++l)
      {
        const unsigned k = batch.cells[l];
        result[k] = std::sqrt(std::abs(square[l]) / (mesh.cells[k].affine
                                                         ? points.determinant(0)[l]
                                                         : rules.metric.least_determinant(k)));
      }
    }
  };
  const auto rule_of = [&](unsigned) { return CellRule{mesh.degree, degree + 1}; };
  if (degree > 0 && rules.problem.given_flux.empty())
    for_each_rule(mesh, cells, rule_of, work);
  return result;
}
} // namespace hypercircle::internal
