#include "integration/rules/transport_and_flux.h"

#include "integration/rules/cell_groups.h"

namespace hypercircle::internal
{
namespace
{
/// For each cell with a remainder: by how much det J times the gradient of a field can differ on
/// the true cell. The function writes that product.
std::map<unsigned, double>
gradient_drifts(const Mesh &mesh,
                const std::function<void(MappedPoints &, Lanes *)> &weighted_gradient)
{
  std::map<unsigned, double> drifts;
  for (const unsigned cell : mesh.shape.inexact_cells())
    drifts[cell] = 0.;
  const auto work = [&](const CellRule &rule, const Indices &cells)
  {
    ChartPolynomials polynomials(mesh, Parametrization::of_cell(mesh.kind),
                                 rule.degree + (mesh.dim() - 1) * rule.geometry_degree);
    for (const Batch &batch : batches(cells))
      for (unsigned d = 0; d < mesh.dim(); ++d)
      {
        polynomials.reinit(batch, weighted_gradient, d);
        for (unsigned l = 0; l < batch.size; ++l)
          drifts.at(batch.cells[l]) +=
              mesh.shape.remainder(batch.cells[l])->measure_change(mesh.dim() - 1) *
              polynomials[l].enclose(2).magnitude();
      }
  };
  for_each_rule(
      mesh, mesh.shape.inexact_cells(),
      [&](const unsigned cell) {
        return CellRule{mesh.cells[cell].degree, 8};
      },
      work);
  return drifts;
}
} // namespace

TransportAndFlux::TransportAndFlux(const Mesh &mesh, const Problem &problem,
                                   const FEField &solution, const Degrees &degrees,
                                   const unsigned extra_degree)
    : greatest_determinants(enclose_determinants(mesh)), shape(mesh.shape), dim(mesh.dim()),
      has_convection(!problem.convection.empty()), has_flux(!problem.given_flux.empty()),
      parts(1 + problem.given_flux.size())
{
  const auto spaces =
      mesh.by_degree([&](const unsigned k) { return Space::modal(mesh.kind, k + extra_degree); });
  for (std::size_t i = has_convection ? 0 : 1; i < parts.size(); ++i)
  {
    parts[i].spaces = spaces;
    parts[i].degrees = degrees;
    parts[i].values =
        mesh.make_data(mesh.n_owned, degrees,
                       [&](const unsigned k) { return spaces[k].size() + n_error_entries; });
  }

  std::vector<DatumOnCells> list;
  const auto add = [&](Datum datum, FEField &part) -> DatumOnCells &
  {
    DatumOnCells &item = list.emplace_back();
    item.datum = std::move(datum);
    item.cells = index_range(0, mesh.n_owned);
    item.target = [&part](const unsigned cell) { return part.values[cell]; };
    return item;
  };
  for (unsigned d = 0; d < problem.given_flux.size(); ++d)
    if (!problem.given_flux[d].is_zero())
      add(problem.given_flux[d], parts[1 + d]).is_flux = true;

  // det J grad u_h is a polynomial.
  const bool is_affine = !mesh.ranks.any(
      !std::all_of(mesh.cells.begin(), mesh.cells.end(), std::mem_fn(&Cell::affine)));
  const auto weighted_gradient = [&](MappedPoints &points, Lanes *out)
  {
    points.function_gradients(solution, out);
    points.push_gradients(out);
    for (unsigned i = 0; i < dim * points.size(); ++i)
      out[i] *= points.determinant(i % points.size());
  };
  const std::map<unsigned, double> drifts =
      has_convection ? gradient_drifts(mesh, weighted_gradient) : std::map<unsigned, double>();
  for (unsigned d = 0; d < problem.convection.size(); ++d)
    if (!problem.convection[d].is_zero())
    {
      DatumOnCells &item = add(load_of(Datum::number("", 0.), problem.convection[d]), parts[0]);
      item.solution = weighted_gradient;
      item.component = d;
      item.solution_drift = [&](const unsigned cell) { return drifts.at(cell); };
      item.extra_degree = is_affine ? 0 : (dim - 1) * mesh.geometry_degree;
    }
  findings =
      add_modes(mesh, list, [&](const unsigned cell) { return degrees[cell] + extra_degree; });
}

std::vector<double> enclose_determinants(const Mesh &mesh)
{
  std::vector<double> greatest(mesh.n_owned);
  const auto write = [](MappedPoints &points, Lanes *out)
  {
    for (unsigned q = 0; q < points.size(); ++q)
      out[q] = points.determinant(q);
  };
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        ChartPolynomials determinants(
            mesh, Parametrization::of_cell(mesh.kind),
            mesh.kind.determinant_degree(mesh.geometry_degree_of(cells[0])));
        for (const Batch &batch : batches(cells))
        {
          determinants.reinit(batch, write);
          for (unsigned l = 0; l < batch.size; ++l)
            greatest[batch.cells[l]] = determinants[l].enclose(2).magnitude();
        }
      });
  return greatest;
}

void TransportAndFlux::add_load(MappedPoints &points, Lanes *out) const
{
  if (!has_convection)
    return;
  LaneVector load(points.size());
  points.function_values(parts[0], load.data());
  std::transform(load.begin(), load.end(), out, out, std::plus<>());
}

void TransportAndFlux::add_flux(MappedPoints &points, Lanes *out) const
{
  if (!has_flux)
    return;
  LaneVector flux(std::size_t{dim} * points.size());
  for (std::size_t d = 0; d < dim; ++d)
    points.function_values(parts[1 + d], &flux[d * points.size()]);
  points.pull_fluxes(flux.data());
  std::transform(flux.begin(), flux.end(), out, out, std::plus<>());
}

void TransportAndFlux::add_errors(const unsigned cell, const double least_coefficient,
                                  DataOnCell &data) const
{
  const auto errors = [&](const FEField &part)
  { return part.values[cell] + part.space(cell).size(); };
  if (has_convection)
  {
    data.load_rest += errors(parts[0])[0];
    data.load_error += errors(parts[0])[1];
    data.load_mean_error += errors(parts[0])[2];
  }
  double squared = 0.;
  double size_squared = 0.;
  for (std::size_t i = 1; i < parts.size(); ++i)
  {
    squared += std::pow(errors(parts[i])[0] + errors(parts[i])[1], 2);
    size_squared +=
        std::inner_product(parts[i].values[cell], errors(parts[i]), parts[i].values[cell], 0.);
  }
  // The true cell pulls the flux back by other cofactors.
  if (const ShapeRemainder *remainder = shape.remainder(cell))
    squared = std::pow(std::sqrt(squared) + remainder->measure_change(dim - 1) *
                                                (std::sqrt(size_squared) + std::sqrt(squared)),
                       2);
  data.flux_error += std::sqrt(squared * greatest_determinants[cell] / least_coefficient);
}
} // namespace hypercircle::internal
