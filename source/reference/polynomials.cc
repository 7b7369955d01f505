#include "reference/polynomials.h"

#include <cmath>

namespace hypercircle::internal
{
namespace
{
/// A value and its derivative in one direction.
struct Jet
{
  Jet operator+(const Jet &b) const { return {value + b.value, slope + b.slope}; }
  Jet operator*(const Jet &b) const { return {value * b.value, slope * b.value + value * b.slope}; }
  Jet operator*(const double t) const { return {value * t, slope * t}; }

  double value = 0.;
  double slope = 0.;
};

/// t^n P_n(s / t) for Jacobi's polynomials with the weight (1 - x)^alpha, up to n = degree.
void scaled_jacobi(const unsigned degree, const double alpha, const Jet &s, const Jet &t,
                   Jet *values)
{
  values[0] = {1.};
  if (degree > 0)
    values[1] = s * (alpha / 2. + 1.) + t * (alpha / 2.);
  for (unsigned n = 2; n <= degree; ++n)
  {
    const double m = 2. * n + alpha;
    values[n] = ((s * (m * (m - 2.)) + t * (alpha * alpha)) * values[n - 1] * (m - 1.) +
                 t * t * values[n - 2] * (-2. * (n + alpha - 1.) * (n - 1.) * m)) *
                (1. / (2. * n * (n + alpha) * (m - 2.)));
  }
}

Matrix modal_table(const unsigned dim, const unsigned degree,
                   const std::vector<Coordinates> &points, const unsigned derivative)
{
  const std::vector<MultiIndex> list = exponents(dim, degree);
  std::vector<double> norms(list.size(), 1.);
  for (unsigned i = 0; i < list.size(); ++i)
    for (unsigned d = 0, sum = 0; d < dim; ++d)
      norms[i] *= std::sqrt((2. * (sum += list[i][d]) + d + 1.) / (d + 1.));

  // The weight of each factor depends on the total degree of those before it.
  const std::size_t n = degree + 1;
  std::vector<Jet> factors(dim * n * n);
  Matrix table(points.size(), list.size());
  for (unsigned q = 0; q < points.size(); ++q)
  {
    Jet t{1.};
    for (unsigned d = dim; d-- > 0;)
    {
      const Jet x{points[q][d], d == derivative ? 1. : 0.};
      for (unsigned sum = 0; sum < (d == 0 ? 1 : n); ++sum)
        scaled_jacobi(degree - sum, 2. * sum + d, x * 2. + t * -1., t, &factors[(d * n + sum) * n]);
      t = t + x * -1.;
    }
    for (unsigned i = 0; i < list.size(); ++i)
    {
      Jet product{norms[i]};
      for (unsigned d = 0, sum = 0; d < dim; sum += list[i][d++])
        product = product * factors[(d * n + sum) * n + list[i][d]];
      table(q, i) = derivative == no_derivative ? product.value : product.slope;
    }
  }
  return table;
}

CellKind kind_of(const unsigned dim)
{
  return {dim, dim > 1};
}

/// Lexicographic order with the last coordinate slowest, blind to rounding.
bool comes_before(const Coordinates &a, const Coordinates &b)
{
  for (unsigned d = 3; d-- > 0;)
    if (std::abs(a[d] - b[d]) > 1e-12)
      return a[d] < b[d];
  return false;
}

std::vector<Coordinates> on_line(const std::vector<double> &points)
{
  std::vector<Coordinates> result(points.size());
  for (unsigned q = 0; q < points.size(); ++q)
    result[q][0] = points[q];
  return result;
}
} // namespace

std::vector<MultiIndex> exponents(const unsigned dim, const unsigned degree)
{
  std::vector<MultiIndex> list;
  for (unsigned total = 0; total <= degree; ++total)
    for (unsigned k = 0; k <= (dim > 2 ? total : 0); ++k)
      for (unsigned j = 0; j <= (dim > 1 ? total - k : 0); ++j)
        list.push_back({total - j - k, j, k});
  return list;
}

std::vector<Matrix> collapsed_factors(const unsigned degree, const unsigned direction,
                                      const std::vector<double> &points)
{
  std::vector<Matrix> factors;
  std::vector<Jet> values(degree + 1);
  for (unsigned sum = 0; sum <= (direction == 0 ? 0 : degree); ++sum)
  {
    Matrix &factor = factors.emplace_back(points.size(), degree - sum + 1);
    for (std::size_t q = 0; q < points.size(); ++q)
    {
      scaled_jacobi(degree - sum, 2. * sum + direction, {2. * points[q] - 1.}, {1.}, values.data());
      for (unsigned i = 0; i < factor.columns(); ++i)
        factor(q, i) = std::sqrt((2. * (sum + i) + direction + 1.) / (direction + 1.)) *
                       std::pow(1. - points[q], sum) * values[i].value;
    }
  }
  return factors;
}

Basis Basis::modal(const unsigned dim, const unsigned degree)
{
  Basis basis;
  basis.dim = dim;
  basis.degree = degree;
  basis.modes = {Matrix::identity(exponents(dim, degree).size())};
  return basis;
}

Basis Basis::with_nodes(const unsigned dim, const unsigned degree, std::vector<Coordinates> nodes)
{
  Basis basis = modal(dim, degree);
  basis.modes[0] = solve(basis.values(nodes), basis.modes[0]);
  basis.nodes = std::move(nodes);
  return basis;
}

Basis Basis::lagrange(const std::vector<double> &nodes)
{
  return with_nodes(1, nodes.size() - 1, on_line(nodes));
}

Basis Basis::nodal(const unsigned dim, const unsigned degree)
{
  if (dim == 1)
    return lagrange(LineRule::lobatto(degree + 1).points);
  std::vector<Coordinates> nodes;
  for (const auto &[i, j, k] : exponents(dim, degree))
    nodes.push_back({1. * i / degree, 1. * j / degree, 1. * k / degree});
  std::sort(nodes.begin(), nodes.end(), comes_before);
  return with_nodes(dim, degree, nodes);
}

Basis Basis::piecewise(const unsigned dim, const unsigned degree)
{
  const CellKind kind = kind_of(dim);
  const Basis whole = nodal(dim, degree);
  Basis basis = whole;
  const auto place = [&](const Coordinates &x)
  { return std::lower_bound(basis.nodes.begin(), basis.nodes.end(), x, comes_before); };
  basis.nodes.clear();
  for (unsigned child = 0; child < kind.n_children(); ++child)
    for (const Coordinates &node : whole.nodes)
      if (const Coordinates x = kind.child(child)(node);
          place(x) == basis.nodes.end() || comes_before(x, *place(x)))
        basis.nodes.insert(place(x), x);

  basis.modes.assign(kind.n_children(), Matrix(whole.size(), basis.nodes.size()));
  for (unsigned child = 0; child < kind.n_children(); ++child)
    for (unsigned i = 0; i < whole.size(); ++i)
      basis.modes[child].add(whole.modes[0].block(0, i, whole.size(), 1), 1., 0,
                             place(kind.child(child)(whole.nodes[i])) - basis.nodes.begin());
  return basis;
}

Basis Basis::on_face() const
{
  if (nodes.empty() || is_piecewise())
    return (nodes.empty() ? modal : piecewise)(dim - 1, degree);
  std::vector<Coordinates> own;
  std::copy_if(nodes.begin(), nodes.end(), std::back_inserter(own),
               [&](const Coordinates &x) { return x[dim - 1] == 0.; });
  return with_nodes(dim - 1, degree, own);
}

Matrix Basis::values(const std::vector<double> &points, const unsigned derivative) const
{
  return values(on_line(points), derivative);
}

Matrix Basis::values(const std::vector<Coordinates> &points, const unsigned derivative) const
{
  if (is_piecewise())
    return piecewise_values(points, derivative);
  if (nodes.empty())
    return modal_table(dim, degree, points, derivative);
  Matrix result = modal_table(dim, degree, points, derivative) * modes[0];
  if (derivative != no_derivative)
    return result;

  // Exact values keep boundary points on the boundary, where data may have a branch cut.
  const CellKind kind = kind_of(dim);
  for (unsigned q = 0; q < points.size(); ++q)
  {
    const bool is_node = std::find(nodes.begin(), nodes.end(), points[q]) != nodes.end();
    for (unsigned i = 0; is_node && i < size(); ++i)
      result(q, i) = nodes[i] == points[q] ? 1. : 0.;
    for (unsigned corner = 0; dim > 1 && corner <= dim; ++corner)
      if (std::abs(kind.corner_function(corner, points[q])) < 1e-15)
        for (unsigned i = 0; i < size(); ++i)
          if (kind.corner_function(corner, nodes[i]) > 1e-15)
            result(q, i) = 0.;
  }
  return result;
}

Matrix Basis::piecewise_values(const std::vector<Coordinates> &points,
                               const unsigned derivative) const
{
  const CellKind kind = kind_of(dim);
  Matrix result(points.size(), size());
  std::vector<bool> done(points.size());
  for (unsigned child = 0; child < modes.size(); ++child)
  {
    // Its row d holds the derivatives of the child's coordinates along x_d.
    const Part part = kind.child(child);
    Part inverse;
    invert(3, part.axes, inverse.axes);
    Indices inside;
    std::vector<Coordinates> local;
    for (unsigned q = 0; q < points.size(); ++q)
      if (const Coordinates x = inverse(points[q] - part.origin);
          !done[q] && std::min({x[0], x[1], x[2], 1. - x[0] - x[1] - x[2]}) > -1e-12)
      {
        done[q] = true;
        inside.push_back(q);
        local.push_back(x);
      }
    Matrix table(local.size(), modes[child].rows());
    if (derivative == no_derivative)
      table = modal_table(dim, degree, local, no_derivative);
    else
      for (unsigned d = 0; d < dim; ++d)
        table.add(modal_table(dim, degree, local, d), inverse.axes[derivative][d]);
    table = table * modes[child];
    for (unsigned k = 0; k < inside.size(); ++k)
      result.add(table.block(k, 0, 1, size()), 1., inside[k]);
  }
  return result;
}

Matrix Basis::to_bernstein(const unsigned level) const
{
  const std::vector<Coordinates> samples = nodal(dim, degree).nodes;
  const std::vector<MultiIndex> list = exponents(dim, degree);
  Matrix bernstein(size(), size());
  for (unsigned q = 0; q < size(); ++q)
    for (unsigned i = 0; i < size(); ++i)
    {
      const auto term = [](const double x, const unsigned n)
      { return std::pow(x, n) / std::tgamma(n + 1.); };
      const auto [x, y, z] = samples[q];
      const auto [a, b, c] = list[i];
      bernstein(q, i) = std::tgamma(degree + 1.) * term(x, a) * term(y, b) * term(z, c) *
                        term(1. - x - y - z, degree - a - b - c);
    }

  const CellKind kind = kind_of(dim);
  const unsigned n_parts = power(kind.n_children(), level);
  Matrix result(n_parts * size(), size());
  for (unsigned k = 0; k < n_parts; ++k)
  {
    Part part;
    for (unsigned l = 0; l < level; ++l)
      part = part(kind.child((k >> (dim * l)) % kind.n_children()));
    result.add(solve(bernstein, values(Rule::at(kind, samples).within(part).points())), 1.,
               k * size());
  }
  return result;
}
} // namespace hypercircle::internal
