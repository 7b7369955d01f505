#include "bounds/interval/data_integrals.h"

#include "integration/rules/cell_groups.h"
#include "integration/rules/datum_modes.h"

namespace hypercircle::internal
{
namespace
{
/// Polynomials on each reference cell by which data are multiplied, det J included.
struct Factors
{
  /// At least their degree on a cell that is not affine.
  std::function<unsigned(unsigned cell)> degree;
  /// Writes them at the points, one after the other.
  std::function<void(MappedPoints &, Lanes *)> write;
  /// They change on a true cell as a measure of this dimension does.
  unsigned dimension;
};

/// Adds the integrals of the data times the factors on a chunk of cells. The data have their @p
/// modes, as add_modes() leaves them.
void add_products(const Mesh &mesh, const std::vector<CellData> &modes, const Factors &factors,
                  const CellRule &rule, const Indices &cells, Integrals &sum)
{
  MappedPoints points(mesh, Rule::gauss(mesh.kind, rule.n_points));
  const Space space = Space::modal(mesh.kind, rule.degree + 1);
  const TensorProduct to_modes = space.integrals(points.rule);
  const TensorProduct to_values = space.values(points.rule);
  const unsigned n = space.size();
  // A polynomial is nowhere greater than its norm times this.
  const double peak = power(space.degree + (mesh.kind.is_simplex ? mesh.dim() : 1), mesh.dim());
  LaneVector values(modes.size() * points.size());
  LaneVector test(n);
  LaneVector datum(n + n_error_entries);
  for (const Batch &batch : batches(cells))
  {
    points.reinit(batch);
    factors.write(points, values.data());
    const Lanes of_factors = sqrt(points.integrate(values.data(), values.data(), modes.size()));
    for (std::size_t i = 0; i < modes.size(); ++i)
    {
      if (modes[i].width() == 0)
        continue;
      Lanes *factor = &values[i * points.size()];
      to_modes.apply(factor, test.data());
      to_values.apply(test.data(), factor, Write::subtract);
      modes[i].gather(batch, 0, datum.size(), datum.data());
      const Lanes high = sqrt(points.integrate(factor, factor));
      const Lanes varying = norm(&test[1], n - 1);
      const Lanes value = dot(datum.data(), test.data(), n);
      const Lanes size = (norm(datum.data(), n) + datum[n] + datum[n + 1]) * of_factors;
      for (unsigned l = 0; l < batch.size; ++l)
      {
        const unsigned k = batch.cells[l];
        const ShapeRemainder *remainder = mesh.shape.remainder(k);
        sum.values[k] += value[l];
        sum.sizes[k] += size[l];
        sum.errors[k] +=
            datum[n + 2][l] * std::abs(test[0][l]) +
            std::min(datum[n + 1][l], datum[n + 3][l] * peak) * varying[l] +
            (datum[n][l] + datum[n + 1][l]) * high[l] +
            (remainder == nullptr ? 0. : remainder->measure_change(factors.dimension) * size[l]);
      }
    }
  }
}

Integrals integrate_products(const Mesh &mesh, const std::vector<Datum> &data,
                             const Factors &factors)
{
  Integrals sum(mesh);
  std::vector<CellData> modes(data.size());
  std::vector<DatumOnCells> list;
  for (std::size_t i = 0; i < data.size(); ++i)
    if (!data[i].is_zero())
    {
      modes[i] =
          CellData(mesh.n_owned, Space::modal(mesh.kind, mesh.degree + 1).size() + n_error_entries);
      DatumOnCells &item = list.emplace_back();
      item.datum = data[i];
      item.cells = index_range(0, mesh.n_owned);
      item.target = [&modes, i](const unsigned cell) { return modes[i][cell]; };
    }
  if (list.empty())
    return sum;
  sum.failure =
      add_modes(mesh, list, [&](const unsigned cell) { return mesh.cells[cell].degree + 1; })
          .failure;

  Indices cells;
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (std::any_of(modes.begin(), modes.end(),
                    [&](const CellData &part) {
                      return part.width() > 0 &&
                             std::count(part[k], part[k] + part.width(), 0.) < part.width();
                    }))
      cells.push_back(k);
  const auto rule_of = [&](const unsigned k)
  {
    const unsigned degree = mesh.cells[k].degree;
    return CellRule{degree, 1 + std::max(degree + 1, mesh.cells[k].affine ? 0 : factors.degree(k))};
  };
  for_each_rule(mesh, cells, rule_of,
                [&](const CellRule &rule, const Indices &some)
                { add_products(mesh, modes, factors, rule, some, sum); });
  return sum;
}

Integrals integrate_on_faces(const Mesh &mesh, const Datum &datum)
{
  Integrals sum(mesh);
  const unsigned degree = 2 * mesh.degree;
  const unsigned n = Space::modal(mesh.kind.face(), degree).size();
  std::vector<SparseCellData> modes(datum.is_zero() ? 0 : mesh.kind.n_faces());
  std::vector<DatumOnCells> list(modes.size());
  for (unsigned face = 0; face < modes.size(); ++face)
  {
    DatumOnCells &item = list[face];
    item.datum = datum;
    item.face = face;
    item.target = [&modes, face](const unsigned cell) { return modes[face].at(cell).data(); };
    for (const unsigned cell : mesh.boundary_cells)
      if (mesh.link(cell, face).across == Across::boundary)
        modes[face][item.cells.emplace_back(cell)].resize(n + n_error_entries);
  }
  sum.failure = add_modes(mesh, list, [&](unsigned) { return degree; }).failure;
  for (const SparseCellData &of_face : modes)
    for (const auto &[cell, entries] : of_face)
    {
      sum.values[cell] += entries[0];
      sum.errors[cell] += entries[n + 2];
      sum.sizes[cell] +=
          std::sqrt(std::inner_product(entries.data(), &entries[n], entries.data(), 0.));
    }
  return sum;
}
} // namespace

Integrals integrate_data(const Mesh &mesh, const Datum &in_cells, const Datum &on_faces)
{
  const Factors determinant = {[&](const unsigned k)
                               { return mesh.kind.determinant_degree(mesh.geometry_degree_of(k)); },
                               [](MappedPoints &points, Lanes *out)
                               {
                                 for (unsigned q = 0; q < points.size(); ++q)
                                   out[q] = points.determinant(q);
                               },
                               mesh.dim()};
  Integrals sum = integrate_products(mesh, {in_cells}, determinant);
  return sum += integrate_on_faces(mesh, on_faces);
}

Integrals integrate_with_gradient(const Mesh &mesh, const std::vector<Datum> &vector,
                                  const FEField &field)
{
  const Factors gradient = {[&](const unsigned k)
                            {
                              const unsigned lost = mesh.kind.is_simplex ? mesh.dim() : 0;
                              return mesh.cells[k].degree +
                                     (mesh.dim() - 1) * mesh.geometry_degree_of(k) - lost;
                            },
                            [&](MappedPoints &points, Lanes *out)
                            {
                              points.function_gradients(field, out);
                              points.push_gradients(out);
                              for (unsigned i = 0; i < mesh.dim() * points.size(); ++i)
                                out[i] *= points.determinant(i % points.size());
                            },
                            mesh.dim() - 1};
  return integrate_products(mesh, vector, gradient);
}
} // namespace hypercircle::internal
