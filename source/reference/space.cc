#include "reference/space.h"

#include "core/cache.h"

namespace hypercircle::internal
{
namespace
{
Space make_space(const CellKind kind, const unsigned degree, Basis (*make)(unsigned, unsigned))
{
  return {kind, kind.is_simplex ? std::vector{make(kind.dim, degree)}
                                : std::vector(kind.dim, make(1, degree))};
}

/// The integrals of the products of two bases, given at the points, and of the hat if any.
Matrix integrate(const Rule &rule, const TensorProduct &rows, const TensorProduct &columns,
                 const std::optional<HatShape> hat)
{
  const auto product = [&](const std::optional<unsigned> corner)
  { return (rows.transpose() * columns.weighted(rule.factor_weights(corner))).dense(); };
  if (!hat)
    return product({});
  Matrix result(rows.columns(), columns.columns());
  for (unsigned corner = 0; corner < rule.kind.n_corners(); ++corner)
    if (const double value = hat->value(rule.kind, corner); value != 0.)
      result.add(product(corner), value);
  return result;
}

/// For a rule with so many collapsed Gauss points, on the tetrahedron or on each of its pieces.
WarpedProduct factorize_table(const Basis &basis, const unsigned n_points, const bool on_pieces,
                              const unsigned derivative)
{
  constexpr CellKind kind{3, true};
  const unsigned degree = basis.degree - (derivative == no_derivative ? 0 : 1);
  const std::vector<MultiIndex> list = exponents(3, degree);
  Indices order = index_range(0, list.size());
  std::sort(order.begin(), order.end(),
            [&](const unsigned a, const unsigned b) { return list[a] < list[b]; });
  WarpedProduct product;
  for (unsigned d = 0; d < 3; ++d)
    product.factors[d] = collapsed_factors(degree, d, LineRule::gauss(n_points, d).points);

  if (!on_pieces && derivative == no_derivative && basis.nodes.empty())
  {
    product.to_modes = Matrix::identity(list.size()).select_rows(order);
    return product;
  }
  const Rule rule = Rule::gauss(kind, degree + 1);
  const Matrix to_modes = Space::modal(kind, degree).integrals(rule).dense().select_rows(order);
  product.to_modes = Matrix((on_pieces ? kind.n_faces() : 1) * list.size(), basis.size());
  for (unsigned i = 0; i * list.size() < product.to_modes.rows(); ++i)
    product.to_modes.add(
        to_modes *
            basis.values((on_pieces ? rule.within(kind.piece(i)) : rule).points(), derivative),
        1., i * list.size());
  return product;
}

/// Each chunk of cells asks for the same tables at Gauss points. They take as long to make as to
/// use, so they are kept.
TensorProduct values_on_simplex(const Basis &basis, const Rule &rule, const unsigned derivative)
{
  const unsigned n = rule.collapsed_gauss_points;
  const auto tabulate = [&] { return basis.values(rule.points(), derivative); };
  if (n == 0 || basis.is_piecewise())
    return {1, tabulate()};
  const Key key = {
      basis.dim, basis.degree, static_cast<std::int64_t>(basis.nodes.size()), derivative,
      n,         rule.size()};
  static Cache<Matrix> matrices;
  static Cache<WarpedProduct> products;
  if (basis.dim < 3 || n < 5 || basis.degree < 2)
    return {1, *matrices.get(key, tabulate)};
  return TensorProduct(products.get(
      key, [&] { return factorize_table(basis, n, rule.size() > n * n * n, derivative); }));
}

unsigned find_node(const std::vector<Coordinates> &nodes, const Coordinates &x)
{
  return std::find_if(nodes.begin(), nodes.end(),
                      [&](const Coordinates &node) { return length(node - x) < 1e-12; }) -
         nodes.begin();
}
} // namespace

Space Space::modal(const CellKind kind, const unsigned degree)
{
  return make_space(kind, degree, Basis::modal);
}

Space Space::nodal(const CellKind kind, const unsigned degree)
{
  return make_space(kind, degree, Basis::nodal);
}

Space Space::piecewise(const CellKind kind, const unsigned degree)
{
  return make_space(kind, degree, Basis::piecewise);
}

Space::Space(const CellKind kind, std::vector<Basis> bases) : kind(kind), factors(std::move(bases))
{
  for (const Basis &factor : factors)
  {
    n *= factor.size();
    degree = std::max(degree, factor.degree);
  }
  for (unsigned i = 0; i < kind.n_corners(); ++i)
    corner_nodes[i] = kind.is_simplex ? find_node(factors[0].nodes, kind.corner(i))
                                      : internal::corner_node(i, factors[0].size());
}

Rule Space::gauss(const unsigned n_points) const
{
  return is_piecewise() ? Rule::gauss(kind, n_points).on_children() : Rule::gauss(kind, n_points);
}

TensorProduct Space::values(const Rule &rule, const unsigned derivative) const
{
  if (kind.is_simplex)
    return values_on_simplex(factors[0], rule, derivative);
  const auto along = [&](const unsigned d, const std::vector<double> &points)
  { return factors[d].values(points, d == derivative ? 0 : no_derivative); };
  if (!rule.lines.empty())
    return TensorProduct::generate(kind.dim, [&](const unsigned d)
                                   { return along(d, rule.lines[d].points); });

  Matrix result(rule.size(), n);
  std::vector<double> points(rule.size());
  for (unsigned d = 0, stride = 1; d < kind.dim; stride *= factors[d++].size())
  {
    for (unsigned q = 0; q < rule.size(); ++q)
      points[q] = rule.point(q)[d];
    const Matrix line = along(d, points);
    for (unsigned q = 0; q < rule.size(); ++q)
      for (unsigned j = line.columns(); j-- > 0;)
        for (unsigned i = 0; i < stride; ++i)
          result(q, j * stride + i) = line(q, j) * (d == 0 ? 1. : result(q, i));
  }
  return {1, result};
}

TensorProduct Space::integrals(const Rule &rule) const
{
  return values(rule).weighted(rule.factor_weights()).transpose();
}

TensorProduct Space::face_moments(const unsigned face, const unsigned up_to) const
{
  Rule rule = Rule::gauss(kind.face(), std::max(degree, up_to) + 1);
  if (is_piecewise())
    rule = rule.on_children();
  TensorProduct to_modes = modal(kind.face(), up_to).integrals(rule);
  if (!kind.is_simplex)
    to_modes.factors.insert(to_modes.factors.begin() + face / 2, Matrix::identity(1));
  return to_modes * values(rule.on_face(kind, face));
}

TensorProduct Space::to_bernstein(const unsigned level) const
{
  return {static_cast<unsigned>(factors.size()), factors[0].to_bernstein(level)};
}

Space Space::on_face() const
{
  return {kind.face(), kind.is_simplex ? std::vector{factors[0].on_face()}
                                       : std::vector(kind.dim - 1, factors[0])};
}

Matrix Space::restriction(const Embedding embedding) const
{
  const bool is_nodal = !factors[0].nodes.empty();
  const Rule rule = is_nodal ? nodes() : gauss(degree + 1);
  std::vector<Coordinates> points = rule.points();
  for (Coordinates &x : points)
    x = embedding.map(kind, x);
  const Matrix mapped = values(Rule::at(kind, points)).dense();
  return is_nodal ? mapped : integrals(rule).dense() * mapped;
}

TensorProduct Space::from(const Space &other) const
{
  if (!factors[0].nodes.empty())
    return other.values(nodes());
  return TensorProduct::generate(factors.size(),
                                 [&](const unsigned d)
                                 {
                                   Matrix factor(factors[d].size(), other.factors[d].size());
                                   factor.add(
                                       Matrix::identity(std::min(factor.rows(), factor.columns())));
                                   return factor;
                                 });
}

Rule Space::nodes() const
{
  if (kind.is_simplex)
    return Rule::at(kind, factors[0].nodes);
  std::vector<double> line;
  for (const Coordinates &node : factors[0].nodes)
    line.push_back(node[0]);
  return Rule(std::vector(kind.dim, LineRule::at(line)));
}

std::vector<Indices> Space::face_nodes() const
{
  const Rule own = on_face().nodes();
  std::vector<Indices> result(kind.n_faces());
  for (unsigned face = 0; face < kind.n_faces(); ++face)
    for (unsigned i = 0; i < own.size(); ++i)
      result[face].push_back(kind.is_simplex
                                 ? find_node(factors[0].nodes, kind.face_point(face, own.point(i)))
                                 : face_node(face, i, factors[0].size()));
  return result;
}

std::vector<MultiIndex> Space::degrees() const
{
  if (kind.is_simplex)
    return exponents(kind.dim, degree);
  std::vector<MultiIndex> result(n);
  for (unsigned i = 0; i < n; ++i)
    for (unsigned d = 0, rest = i; d < kind.dim; rest /= factors[d++].size())
      result[i][d] = rest % factors[d].size();
  return result;
}

Indices Space::modes_of_total_degree(const unsigned at_most) const
{
  const std::vector<MultiIndex> list = degrees();
  Indices modes;
  for (unsigned i = 0; i < n; ++i)
    if (list[i][0] + list[i][1] + list[i][2] <= at_most)
      modes.push_back(i);
  return modes;
}

Indices Space::places_of(const Space &lower) const
{
  Indices places(lower.size());
  for (unsigned i = 0; i < places.size(); ++i)
    for (unsigned d = 0, rest = i, stride = 1; d < factors.size(); ++d)
    {
      places[i] += stride * (rest % lower.factors[d].size());
      rest /= lower.factors[d].size();
      stride *= factors[d].size();
    }
  return places;
}

Indices Space::places_of(const Space &lower, Indices modes) const
{
  const Indices places = places_of(lower);
  for (unsigned &mode : modes)
    mode = places[mode];
  return modes;
}

Indices Space::raise(const Indices &modes) const
{
  return modal(kind, degree + 1).places_of(*this, modes);
}

ShapeTable::ShapeTable(const Space &space, const Rule &rule) : values(space.values(rule))
{
  for (unsigned d = 0; d < space.kind.dim; ++d)
    derivatives.push_back(space.values(rule, d));
}

void ShapeTable::gradients(const Lanes *coefficients, Lanes *gradients) const
{
  for (const TensorProduct &derivative : derivatives)
  {
    derivative.apply(coefficients, gradients);
    gradients += derivative.rows();
  }
}

void ShapeTable::test_gradients(const Lanes *fluxes, Lanes *out, Write write) const
{
  for (const TensorProduct &derivative : derivatives)
  {
    derivative.apply_transpose(fluxes, out, write);
    fluxes += derivative.rows();
    if (write == Write::assign)
      write = Write::add;
  }
}

Matrix hat_product(const CellKind kind, const HatShape hat, const unsigned from, const unsigned to)
{
  const Rule rule = Rule::gauss(kind, (from + to + 3) / 2);
  return integrate(rule, Space::modal(kind, to).values(rule), Space::modal(kind, from).values(rule),
                   hat);
}

Stiffness::Stiffness(const Space &space, const std::optional<HatShape> hat) : dim(space.kind.dim)
{
  const Rule rule = space.gauss(space.degree + 1);
  const ShapeTable table(space, rule);
  mass = integrate(rule, table.values, table.values, hat);
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j <= i; ++j)
    {
      Matrix &part =
          parts.emplace_back(integrate(rule, table.derivatives[i], table.derivatives[j], hat));
      if (j < i)
        part.add(part.transpose());
    }
}

Matrix Stiffness::stack(const Indices &nodes) const
{
  Matrix result((parts.size() + 1) * nodes.size(), nodes.size());
  for (unsigned i = 0; i <= parts.size(); ++i)
    result.add((i < parts.size() ? parts[i] : mass).select(nodes, nodes), 1., i * nodes.size());
  return result;
}

Matrix Stiffness::operator()(const SmallMatrix<double> &metric, const double reaction) const
{
  Matrix result(mass.rows(), mass.rows());
  result.add(mass, reaction);
  auto part = parts.begin();
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j <= i; ++j, ++part)
      if (metric[i][j] != 0.)
        result.add(*part, metric[i][j]);
  return result;
}
} // namespace hypercircle::internal
