#include "equations/diffusion/scalar_equation.h"

#include "integration/rules/datum_modes.h"

namespace hypercircle::internal
{
Bound bound_constraint(const CellRules &rules, const Datum &constraint)
{
  const Mesh &mesh = rules.mesh;
  const auto spaces =
      mesh.by_degree([&](const unsigned k) { return Space::modal(mesh.kind, k + 1); });
  CellData modes =
      mesh.make_data(mesh.n_owned, rules.degrees,
                     [&](const unsigned k) { return spaces[k].size() + n_error_entries; });
  DatumOnCells item;
  item.datum = constraint;
  item.cells = index_range(0, mesh.n_owned);
  item.target = [&](const unsigned cell) { return modes[cell]; };
  Bound bound;
  bound.failure =
      add_modes(mesh, {item}, [&](const unsigned cell) { return rules.degrees[cell] + 1; }).failure;

  std::vector<double> &squares = bound.indicators_squared = std::vector<double>(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    // The norm of what the modes leave follows them, and then that of the error.
    const double *error = modes[k] + spaces[rules.degrees[k]].size() + 1;
    const double *first = modes[k];
    const ShapeRemainder *remainder = mesh.shape.remainder(k);
    squares[k] = std::pow(std::sqrt(std::inner_product(first, error, first, 0.)) + *error, 2) *
                 rules.transport_and_flux.value().greatest_determinants[k] *
                 (1. + (remainder == nullptr ? 0. : remainder->measure_change(mesh.dim())));
  }
  bound.residual = bound.size = bound.terms["constraint"] = std::sqrt(mesh.sum(squares));
  return bound;
}
} // namespace hypercircle::internal
