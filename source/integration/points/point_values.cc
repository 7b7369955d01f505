#include "integration/points/point_values.h"

#include "core/refusal.h"
#include "integration/rules/cell_groups.h"

namespace hypercircle::internal
{
namespace
{
/// Takes nodal values to the coefficients of the products of (2 x_d - 1)^i, for i up to the degree.
TensorProduct to_monomials(const Space &nodal)
{
  const bool is_simplex = nodal.kind.is_simplex;
  const unsigned dim = is_simplex ? nodal.kind.dim : 1;
  const unsigned n = nodal.degree + 1;
  const std::vector<MultiIndex> powers = exponents(dim, nodal.degree);
  const Rule nodes = nodal.nodes();
  Matrix vandermonde(powers.size(), powers.size());
  Matrix places(power(n, dim), powers.size());
  for (unsigned j = 0; j < powers.size(); ++j)
  {
    places(powers[j][0] + n * (powers[j][1] + n * powers[j][2]), j) = 1.;
    for (unsigned i = 0; i < powers.size(); ++i)
    {
      vandermonde(i, j) = 1.;
      for (unsigned d = 0; d < dim; ++d)
        vandermonde(i, j) *= std::pow(2. * nodes.point(i)[d] - 1., powers[j][d]);
    }
  }
  return {nodal.kind.dim / dim, places * solve(vandermonde, Matrix::identity(powers.size()))};
}

void convert(const TensorProduct &map, const CellData &from, const Indices &cells,
             const unsigned n_components, CellData &to)
{
  LaneVector nodes(map.columns());
  LaneVector monomials(std::size_t{n_components} * map.rows());
  for (const Batch &batch : batches(cells))
  {
    for (std::size_t c = 0; c < n_components; ++c)
    {
      from.gather(batch, c * nodes.size(), nodes.size(), nodes.data());
      const Lanes first = nodes[0];
      subtract_first(nodes.data(), nodes.size());
      map.apply(nodes.data(), &monomials[c * map.rows()]);
      monomials[c * map.rows()] += first;
    }
    to.scatter(batch, monomials.data());
  }
}

/// Horner's scheme for the value and the gradient on the reference cell. Moves @p c to the next
/// polynomial.
double horner(const unsigned dim, const unsigned n, const double *&c, const Coordinates &unit,
              Coordinates &gradient)
{
  const Coordinates x = 2. * unit - Coordinates{1., 1., 1.};
  const double *last = c += power(n, dim);
  double value = 0.;
  gradient = {};
  for (unsigned k = 0; k < (dim == 3 ? n : 1); ++k)
  {
    Coordinates plane{}; // The value, and its first two derivatives.
    for (unsigned j = 0; j < n; ++j)
    {
      double line = 0.;
      double slope = 0.;
      for (unsigned i = 0; i < n; ++i)
      {
        slope = slope * x[0] + line;
        line = line * x[0] + *--last;
      }
      plane = x[1] * plane + Coordinates{line, slope, plane[0]};
    }
    gradient = x[2] * gradient + 2. * Coordinates{plane[1], plane[2], value};
    value = value * x[2] + plane[0];
  }
  return value;
}
} // namespace

PointValues::PointValues(const Mesh &mesh, const FEField &field, const bool is_curved)
    : dim(mesh.dim()), n_components(field.n_components), geometry_degree(mesh.geometry_degree),
      tolerance_squared(is_curved ? 0.1 : 1e-12), cells(mesh.n_active_cells, no_cell),
      degrees(field.degrees), is_affine(mesh.n_owned),
      coefficients(mesh.make_data(mesh.n_owned, degrees,
                                  [&](const unsigned k)
                                  { return n_components * power(k + 1, dim); }))
{
  Indices widths(mesh.n_owned);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
  {
    cells[mesh.active_cell_indices[cell]] = cell;
    is_affine[cell] = mesh.cells[cell].affine;
    widths[cell] = dim * power(mesh.geometry_degree_of(cell) + 1, dim);
  }
  geometry = CellData(widths);
  for_each_degree(mesh, 1,
                  [&](const CellRule &rule, const Indices &some)
                  {
                    convert(to_monomials(mesh.geometry_space_of(rule.geometry_degree)),
                            mesh.geometry, some, dim, geometry);
                    convert(to_monomials(field.space(some[0])), field.values, some, n_components,
                            coefficients);
                  });
}

void PointValues::check_component(const unsigned component) const
{
  if (component >= n_components)
    refuse("A finite element field has no component " + std::to_string(component) + ".");
}

unsigned PointValues::degree(const unsigned active_cell, const bool of_gradients) const
{
  const unsigned cell = active_cell < cells.size() ? cells[active_cell] : no_cell;
  if (cell == no_cell)
    return 0; // evaluate() refuses it.
  const unsigned own = geometry.width(cell) == dim << dim ? 1 : geometry_degree;
  return !of_gradients || is_affine[cell]
             ? degrees[cell]
             : std::max<unsigned>(degrees[cell], own) + (dim - 1) * own - 1;
}

Coordinates PointValues::map(const unsigned cell, const Coordinates &unit,
                             SmallMatrix<double> &jacobian) const
{
  Coordinates x{};
  const double *c = geometry[cell];
  for (unsigned d = 0; d < dim; ++d)
    x[d] = horner(dim, geometry.width(cell) == dim << dim ? 2 : geometry_degree + 1, c, unit,
                  jacobian[d]);
  return x;
}

std::vector<Coordinates> PointValues::gradients_unless_affine(const Coordinates &unit) const
{
  std::vector<Coordinates> gradients;
  std::vector<double> values(n_components);
  PlainLocation location;
  location.unit = unit;
  for (std::size_t active = 0; active < cells.size(); ++active)
    if (cells[active] != no_cell && !is_affine[cells[active]])
    {
      gradients.resize(cells.size() * n_components);
      SmallMatrix<double> jacobian{};
      location.active_cell = active;
      location.x = map(cells[active], unit, jacobian);
      evaluate(location, 0, n_components, values.data(), &gradients[active * n_components]);
    }
  return gradients;
}

unsigned PointValues::evaluate(const PlainLocation &location, const unsigned first,
                               const unsigned count, double *values, Coordinates *gradients,
                               double *determinant) const
{
  check_component(first + count - 1);
  const unsigned cell = location.active_cell < cells.size() ? cells[location.active_cell] : no_cell;
  SmallMatrix<double> jacobian{};
  const Coordinates x = cell == no_cell ? Coordinates{} : map(cell, location.unit, jacobian);
  const Coordinates miss = x - location.x;
  const double size_squared =
      dot(jacobian[0], jacobian[0]) + dot(jacobian[1], jacobian[1]) + dot(jacobian[2], jacobian[2]);
  if (cell == no_cell || !(dot(miss, miss) <= tolerance_squared * size_squared + 1e-24 * dot(x, x)))
    refuse("A finite element field is not known at " + to_string(location) +
           ". Make it anew after each refinement, with the triangulation and the mapping of the "
           "solution.");

  SmallMatrix<double> inverse{};
  const double volume = gradients != nullptr ? invert(dim, jacobian, inverse) : 0.;
  if (determinant != nullptr)
    *determinant = volume;
  const unsigned n = degrees[cell] + 1;
  const double *c = coefficients[cell] + std::size_t{first} * power(n, dim);
  for (unsigned i = 0; i < count; ++i)
  {
    Coordinates g;
    values[i] = horner(dim, n, c, location.unit, g);
    if (gradients == nullptr)
      continue;
    g = g[0] * inverse[0] + g[1] * inverse[1] + g[2] * inverse[2];
    gradients[i] = location.tilt == Coordinates{} ? g : g + length(g) * location.tilt;
  }
  return cell;
}
} // namespace hypercircle::internal
