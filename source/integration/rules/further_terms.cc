#include "integration/rules/further_terms.h"

#include "integration/rules/cell_groups.h"

namespace hypercircle::internal
{
FurtherTerms::FurtherTerms(const Mesh &mesh, const Problem &problem, const FEField &solution,
                           const Degrees &degrees, const unsigned extra_degree)
    : dim(mesh.dim()), has_convection(!problem.convection.empty()),
      has_flux(!problem.given_flux.empty()), parts(1 + problem.given_flux.size())
{
  enclose_determinants(mesh);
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
    add(problem.given_flux[d], parts[1 + d]);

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
  for (unsigned d = 0; d < problem.convection.size(); ++d)
    if (!problem.convection[d].is_zero())
    {
      DatumOnCells &item = add(load_of(Datum::number("", 0.), problem.convection[d]), parts[0]);
      item.solution = weighted_gradient;
      item.component = d;
      item.extra_degree = is_affine ? 0 : (dim - 1) * mesh.geometry_degree;
    }
  findings =
      add_modes(mesh, list, [&](const unsigned cell) { return degrees[cell] + extra_degree; });
}

void FurtherTerms::enclose_determinants(const Mesh &mesh)
{
  greatest_determinants.resize(mesh.n_owned);
  const auto write = [](MappedPoints &points, Lanes *out)
  {
    for (unsigned q = 0; q < points.size(); ++q)
      out[q] = points.determinant(q);
  };
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        ChartPolynomials determinants(mesh, Parametrization::of_cell(mesh.kind),
                                      dim * mesh.geometry_degree - 1);
        for (const Batch &batch : batches(cells))
        {
          determinants.reinit(batch, write);
          for (unsigned l = 0; l < batch.size; ++l)
            greatest_determinants[batch.cells[l]] = determinants[l].enclose(2).magnitude();
        }
      });
}

void FurtherTerms::add_load(MappedPoints &points, Lanes *out) const
{
  if (!has_convection)
    return;
  LaneVector load(points.size());
  points.function_values(parts[0], load.data());
  std::transform(load.begin(), load.end(), out, out, std::plus<>());
}

void FurtherTerms::add_flux(MappedPoints &points, Lanes *out) const
{
  if (!has_flux)
    return;
  LaneVector flux(std::size_t{dim} * points.size());
  for (std::size_t d = 0; d < dim; ++d)
    points.function_values(parts[1 + d], &flux[d * points.size()]);
  points.pull_fluxes(flux.data());
  std::transform(flux.begin(), flux.end(), out, out, std::plus<>());
}

void FurtherTerms::add_errors(const unsigned cell, const double least_coefficient,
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
  for (std::size_t i = 1; i < parts.size(); ++i)
    squared += std::pow(errors(parts[i])[0] + errors(parts[i])[1], 2);
  data.flux_error += std::sqrt(squared * greatest_determinants[cell] / least_coefficient);
}
} // namespace hypercircle::internal
