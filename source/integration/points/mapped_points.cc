#include "integration/points/mapped_points.h"

#include "algebra/kernel.h"
#include "core/refusal.h"

namespace hypercircle::internal
{
MappedPoints::MappedPoints(const Mesh &mesh, Rule unit_points)
    : mesh(mesh), rule(std::move(unit_points)),
      nodes(std::size_t{mesh.dim()} * mesh.geometry_space.size()),
      positions(std::size_t{mesh.dim()} * size())
{
}

const ShapeTable &MappedPoints::geometry_table(const bool at_centre)
{
  ShapeTable &table = geometry_tables[geometry_degree == 1 ? 0 : 1][at_centre ? 1 : 0];
  if (table.derivatives.empty())
    table = {mesh.geometry_space_of(geometry_degree), at_centre ? Rule::gauss(mesh.kind, 1) : rule};
  return table;
}

void MappedPoints::locate(const Batch &cells)
{
  batch = cells;
  geometry_degree = mesh.geometry_degree_of(batch);
  has_positions = false;
}

template <unsigned dim>
void MappedPoints::map_multilinear(const std::size_t n)
{
  // The coefficient of the monomial whose exponents are the bits of the index.
  std::array<std::array<Lanes, 1U << dim>, dim> c;
  mesh.geometry.gather(batch, nodes.data());
  for (std::size_t i = 0; i < dim; ++i)
  {
    std::copy_n(&nodes[i << dim], 1U << dim, c[i].begin());
    for (unsigned d = 0; d < dim; ++d)
      for (unsigned k = 0; k < 1U << dim; ++k)
        if (bit(k, d) == 1)
          c[i][k] -= c[i][k ^ (1U << d)];
  }
  const Coordinates centre = {0.5, 0.5, 0.5};
  const Coordinates *unit = all_affine() ? &centre : unit_points().data();
  for (std::size_t q = 0; q < n; ++q)
  {
    const auto [x, y, z] = unit[q];
    LaneMatrix &jacobian = jacobians[q];
#pragma GCC unroll 3
    for (unsigned i = 0; i < dim; ++i)
      if constexpr (dim == 2)
      {
        jacobian[i][0] = c[i][1] + y * c[i][3];
        jacobian[i][1] = c[i][2] + x * c[i][3];
      }
      else
      {
        const Lanes twist = c[i][3] + z * c[i][7];
        jacobian[i][0] = c[i][1] + z * c[i][5] + y * twist;
        jacobian[i][1] = c[i][2] + z * c[i][6] + x * twist;
        jacobian[i][2] = c[i][4] + y * c[i][6] + x * (c[i][5] + y * c[i][7]);
      }
    determinants[q] = invert(dim, jacobian, inverses[q]);
  }
}

std::size_t MappedPoints::differentiate(const ShapeTable &table)
{
  const std::size_t n = table.values.rows();
  const std::size_t dim = mesh.dim();
  const unsigned n_nodes = table.values.columns();
  scratch.resize(std::max(scratch.size(), dim * dim * n));
  for (unsigned i = 0; i < dim; ++i)
  {
    mesh.gather_nodes(batch, geometry_degree, i, nodes.data());
    subtract_first(nodes.data(), n_nodes);
    table.gradients(nodes.data(), &scratch[i * dim * n]);
  }
  return n;
}

template <unsigned dim>
LaneMatrix MappedPoints::read_jacobian(const std::size_t q, const std::size_t n) const
{
  LaneMatrix result;
#pragma GCC unroll 3
  for (std::size_t i = 0; i < 3; ++i)
#pragma GCC unroll 3
    for (std::size_t j = 0; j < 3; ++j)
      result[i][j] = i < dim && j < dim ? scratch[(i * dim + j) * n + q] : Lanes(0.);
  return result;
}

HYPERCIRCLE_VECTORIZED void MappedPoints::reinit(const Batch &cells)
{
  locate(cells);
  step = std::all_of(batch.cells.begin(), batch.cells.end(),
                     [&](const unsigned cell) { return mesh.cells[cell].affine; })
             ? 0
             : 1;
  const std::size_t n = all_affine() ? 1 : size();
  if (jacobians.size() < n)
  {
    jacobians.resize(n);
    inverses.resize(n);
    determinants.resize(n);
  }
  if (geometry_degree == 1 && !mesh.kind.is_simplex)
  {
    if (mesh.dim() == 2)
      map_multilinear<2>(n);
    else
      map_multilinear<3>(n);
    return;
  }
  differentiate(geometry_table(all_affine()));
  const double volume = mesh.kind.volume();
  for (std::size_t q = 0; q < n; ++q)
    if (mesh.dim() == 2)
      determinants[q] = volume * invert(2, jacobians[q] = read_jacobian<2>(q, n), inverses[q]);
    else
      determinants[q] = volume * invert(3, jacobians[q] = read_jacobian<3>(q, n), inverses[q]);
}

HYPERCIRCLE_VECTORIZED void MappedPoints::write_determinants(Lanes *out)
{
  const std::size_t n = differentiate(geometry_table());
  const double volume = mesh.kind.volume();
  LaneMatrix unused;
  for (std::size_t q = 0; q < n; ++q)
    out[q] = volume * (mesh.dim() == 2 ? invert(2, read_jacobian<2>(q, n), unused)
                                       : invert(3, read_jacobian<3>(q, n), unused));
}

void MappedPoints::check_orientation()
{
  least_determinant = least_of(determinants.data(), all_affine() ? 1 : size());
  for (unsigned l = 0; l < batch.size; ++l)
    if (!(least_determinant[l] > 0.))
      refuse_at("mesh has an inverted or flat cell", location(size() / 2, l));
}

const Lanes *MappedPoints::points()
{
  for (unsigned d = 0; d < mesh.dim() && !has_positions; ++d)
  {
    mesh.gather_nodes(batch, geometry_degree, d, nodes.data());
    geometry_table().values.apply(nodes.data(), &positions[std::size_t{d} * size()]);
  }
  has_positions = true;
  return positions.data();
}

const std::vector<Coordinates> &MappedPoints::unit_points()
{
  if (units.empty())
    units = rule.points();
  return units;
}

PlainLocation MappedPoints::location(const unsigned q, const unsigned lane)
{
  if (!has_positions)
    points();
  PlainLocation result;
  result.x = {positions[q][lane], positions[size() + q][lane],
              mesh.dim() == 3 ? positions[2 * size() + q][lane] : 0.};
  result.material = mesh.cells[batch.cells[lane]].material;
  result.active_cell = mesh.active_index(batch.cells[lane]);
  result.unit = unit_points()[q];
  return result;
}

PlainLocation MappedPoints::boundary_location(const unsigned q, const unsigned lane,
                                              const unsigned face, double &area)
{
  PlainLocation result = location(q, lane);
  result.boundary = mesh.link(batch.cells[lane], face).id;
  const Coordinates normal = mesh.kind.normal(face);
  for (unsigned i = 0; i < mesh.dim(); ++i)
    for (unsigned d = 0; d < mesh.dim() && normal[i] != 0.; ++d)
      result.normal[d] += normal[i] * inverse_jacobian(q)[i][d][lane];
  const double norm = length(result.normal);
  for (double &component : result.normal)
    component /= norm;
  area = norm * determinant(q)[lane];
  return result;
}

Lanes MappedPoints::normal(const unsigned q, const unsigned face, const unsigned component) const
{
  const Coordinates reference = mesh.kind.normal(face);
  Lanes sum = 0.;
  for (unsigned i = 0; i < mesh.dim(); ++i)
    sum += reference[i] * inverse_jacobian(q)[i][component];
  return sum;
}

void MappedPoints::sample(const Datum &datum, Lanes *out, const std::size_t stride,
                          const unsigned lanes)
{
  const Lanes *x = points();
  const std::size_t n = size();
  const unsigned n_components = datum.n_components();
  if (datum.formula)
  {
    LaneVector variables(datum.formula->n_variables(), 0.);
    std::vector<double> of_families(variables.size() - variable::count);
    for (unsigned l = 0; l < n_lanes; ++l)
      variables[variable::material][l] = mesh.cells[batch.cells[l]].material;
    operations.resize(std::max(operations.size(), datum.formula->nodes.size()));
    for (std::size_t q = 0; q < n; ++q)
    {
      for (unsigned d = 0; d < mesh.dim(); ++d)
        variables[variable::x + d] = x[d * n + q];
      for (unsigned l = 0; l < n_lanes && !of_families.empty(); ++l)
      {
        if (l < batch.size)
          datum.formula->read_families(location(q, l).cell_point(), of_families.data());
        for (std::size_t i = 0; i < of_families.size(); ++i)
          variables[variable::count + i][l] = of_families[i];
      }
      if (q == 0 || !datum.formula->is_constant_by_material())
        datum.formula->evaluate<n_lanes>(variables[0].values.data(), operations[0].values.data());
      for (unsigned c = 0; c < n_components; ++c)
        out[c * stride + q] = operations[datum.formula->outputs[c]];
    }
    return;
  }
  const std::vector<Coordinates> &unit = unit_points();
  PlainLocation at;
  std::array<double, 9> values{};
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    at.material = mesh.cells[batch.cells[l]].material;
    at.active_cell = mesh.active_index(batch.cells[l]);
    for (std::size_t q = 0; q < n && bit(lanes, l) == 1; ++q)
    {
      at.x = {x[q][l], x[n + q][l], mesh.dim() == 3 ? x[2 * n + q][l] : 0.};
      at.unit = unit[q];
      if (l < batch.size && n_components == 1)
        out[q][l] = datum.function(at);
      else
      {
        if (l < batch.size)
          datum.evaluate(at, values.data());
        for (unsigned c = 0; c < n_components; ++c)
          out[c * stride + q][l] = l < batch.size ? values[c] : out[c * stride + q][l - 1];
      }
    }
  }
}

void MappedPoints::check(const Datum &datum, const Lanes *samples, const std::size_t stride,
                         const unsigned lanes)
{
  const Lanes least = least_of(samples, size());
  std::array<double, 9> values{};
  for (unsigned l = 0; l < batch.size; ++l)
    if (bit(lanes, l) == 1 && (datum.tensor || std::isnan(least[l]) ||
                               (datum.sign != Datum::Sign::any && least[l] <= 0.)))
      for (unsigned q = 0; q < size(); ++q)
      {
        for (unsigned c = 0; c < datum.n_components(); ++c)
          values[c] = samples[c * stride + q][l];
        datum.check(location(q, l), values.data());
      }
}

const ShapeTable &MappedPoints::gather(const FEField &field, const unsigned component)
{
  const Space &space = field.space(batch.cells[0]);
  nodes.resize(std::max<std::size_t>(nodes.size(), space.size()));
  field.values.gather(batch, component * space.size(), space.size(), nodes.data());
  return field_tables.try_emplace(&space, space, rule).first->second;
}

void MappedPoints::function_values(const FEField &field, Lanes *out, const unsigned component)
{
  const ShapeTable &table = gather(field, component);
  table.values.apply(nodes.data(), out);
}

void MappedPoints::function_gradients(const FEField &field, Lanes *out, const unsigned component)
{
  const ShapeTable &table = gather(field, component);
  subtract_first(nodes.data(), table.values.columns());
  table.gradients(nodes.data(), out);
}

void MappedPoints::push_gradients(Lanes *gradients) const
{
  (mesh.dim() == 2 ? transform<2, true> : transform<3, true>)(inverses.data(), step, size(),
                                                              gradients, gradients);
}

void MappedPoints::pull_gradients(Lanes *gradients) const
{
  (mesh.dim() == 2 ? transform<2, true> : transform<3, true>)(jacobians.data(), step, size(),
                                                              gradients, gradients);
}

void MappedPoints::push_fluxes(Lanes *fluxes) const
{
  (mesh.dim() == 2 ? transform<2> : transform<3>)(jacobians.data(), step, size(), fluxes, fluxes);
}

void MappedPoints::pull_fluxes(Lanes *fluxes) const
{
  (mesh.dim() == 2 ? transform<2> : transform<3>)(inverses.data(), step, size(), fluxes, fluxes);
  for (unsigned d = 0; d < mesh.dim(); ++d)
    for (unsigned q = 0; q < size(); ++q)
      *fluxes++ *= determinant(q);
}

HYPERCIRCLE_VECTORIZED Lanes MappedPoints::integrate(const Lanes *a, const Lanes *b,
                                                     const unsigned n_components) const
{
  Lanes sum = 0.;
  for (unsigned c = 0; c < n_components; ++c)
    for (const double weight : rule.weights)
      sum += weight * *a++ * *b++;
  return sum;
}

HYPERCIRCLE_VECTORIZED Lanes MappedPoints::mapped_norm_squared(const Lanes *density) const
{
  if (all_affine())
    return integrate(density, density) / determinant(0);
  Lanes sum = 0.;
  for (unsigned q = 0; q < size(); ++q)
    sum += rule.weights[q] * density[q] * density[q] / determinant(q);
  return sum;
}

MappedPoints on_active_cell(const Mesh &mesh, const unsigned active_cell_index,
                            std::vector<Coordinates> unit_points)
{
  const Indices &owned = mesh.active_cell_indices;
  const auto cell = std::lower_bound(owned.begin(), owned.end(), active_cell_index);
  if (cell == owned.end() || *cell != active_cell_index)
    refuse("A reconstructed field is known on locally owned cells with an element only, and the "
           "cell with the active index " +
           std::to_string(active_cell_index) + " is not one.");
  MappedPoints points(mesh, Rule::at(mesh.kind, std::move(unit_points)));
  points.reinit(batches(index_range(cell - owned.begin(), 1))[0]);
  return points;
}

void for_each_boundary_vertex(
    const Mesh &mesh, const Boundary &boundary, const Condition condition,
    const std::function<void(unsigned, unsigned, unsigned, const PlainLocation &)> &visit)
{
  const auto visit_faces = [&](const unsigned face)
  {
    MappedPoints corners(mesh, Space::nodal(mesh.kind.face(), 1).nodes().on_face(mesh.kind, face));
    double area = 0.;
    for (const Batch &batch : batches(boundary.cells_with(mesh, condition, face)))
    {
      corners.reinit(batch);
      for (unsigned l = 0; l < batch.size; ++l)
        for (unsigned i = 0; i < corners.size(); ++i)
          if (bit(mesh.cells[batch.cells[l]].hanging, mesh.kind.face_corner(face, i)) == 0)
            visit(batch.cells[l], face, mesh.kind.face_corner(face, i),
                  corners.boundary_location(i, l, face, area));
    }
  };
  mesh.ranks.collectively(
      [&]
      {
        for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
          visit_faces(face);
      });
}
} // namespace hypercircle::internal
