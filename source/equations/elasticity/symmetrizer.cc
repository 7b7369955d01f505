#include "equations/elasticity/symmetrizer.h"

#include "equations/elasticity/material.h"

namespace hypercircle::internal
{
namespace
{

/// The passes on a curved cell end once the square of the skew term is below this share of the
/// energy.
constexpr double negligible_skew = 1e-3;
constexpr unsigned most_passes = 6;

/// The integral of the product of the skew parts of two tensors, times two.
HYPERCIRCLE_VECTORIZED Lanes skew_product(const MappedPoints &points, const LaneVector &a,
                                          const LaneVector &b)
{
  const std::size_t n = points.size();
  Lanes sum = 0.;
  for (const auto &[above, below] : skew_entries(n))
    for (std::size_t q = 0; q < n; ++q)
      sum += points.rule.weights[q] * points.determinant(q) * (a[above + q] - a[below + q]) *
             (b[above + q] - b[below + q]);
  return sum;
}

/// sum += factor * other.
HYPERCIRCLE_VECTORIZED void add_multiple(const Lanes &factor, const LaneVector &other,
                                         LaneVector &sum)
{
  for (std::size_t i = 0; i < sum.size(); ++i)
    sum[i] += factor * other[i];
}
} // namespace

Symmetrizer::Symmetrizer(const HdivSpace &space, const MappedPoints &points,
                         const unsigned n_points)
    : split(SplitStresses::of(space)), points(points),
      to_values(split->modes.values(split->modes.gauss(n_points))),
      to_modes(split->modes.integrals(split->modes.gauss(n_points))),
      values(std::size_t{n_components} * points.size())
{
  AssertDimension(points.size(), n_pieces * to_values.rows());
}

HYPERCIRCLE_VECTORIZED LaneVector Symmetrizer::project(const LaneVector &tensors)
{
  const std::size_t n = points.size();
  for (std::size_t c = 0; c < n_components; ++c)
    for (std::size_t q = 0; q < n; ++q)
      values[c * n + q] = tensors[c * n + q] * points.determinant(q);
  LaneVector modes(std::size_t{n_components} * split->size);
  LaneVector components(modes.size());
  for (std::size_t i = 0; i < std::size_t{n_components} * n_pieces; ++i)
    to_modes.apply(&values[i * n / n_pieces], &modes[i * split->modes.size()]);
  map_tensors(inverse_map, inverse_map, split->size, modes.data());
  multiply(split->entries, modes.data(), components.data(), Write::assign, split->size);
  return components;
}

LaneVector Symmetrizer::complete(const LaneVector &components) const
{
  LaneVector field = components;
  const std::size_t size = split->size;
  const std::size_t stride = split->modes.size();
  multiply(split->completion, &components[n_symmetric * size], field.data());
  for (std::size_t c = n_symmetric; c < n_components; ++c)
    for (std::size_t piece = 0; piece < n_pieces; ++piece)
      for (std::size_t other = 0; other < n_pieces; ++other)
        field[c * size + piece * stride] -= components[c * size + other * stride] / n_pieces;
  return field;
}

HYPERCIRCLE_VECTORIZED void Symmetrizer::add_bubbles(const SplitStresses::Metric &metric,
                                                     const LaneVector &components,
                                                     LaneVector &field)
{
  LaneVector rest(components.size());
  std::transform(components.begin(), components.end(), field.begin(), rest.begin(), std::minus<>());
  const LaneVector strain = split->weigh(metric, rest.data());
  const unsigned n = split->bubbles.columns();
  LaneVector shares(n);
  gram.resize(std::size_t{n} * n);
  multiply(split->bubbles.transposed_view(), strain.data(), shares.data());
  SplitStresses::write_gram(split->bubble_table, metric, n, n, gram.data());
  factorize_lanes(n, gram.data());
  solve_lanes(n, gram.data(), shares.data());
  multiply(split->bubbles, shares.data(), field.data(), Write::add);
}

LaneVector Symmetrizer::to_rows(const LaneVector &components) const
{
  LaneMatrix identity{};
  for (unsigned i = 0; i < 3; ++i)
    identity[i][i] = 1.;
  LaneVector rows(components.size());
  multiply(split->entries.transposed_view(), components.data(), rows.data(), Write::assign,
           split->size);
  map_tensors(map, from_regular(points.mesh.kind, identity), split->size, rows.data());
  return rows;
}

HYPERCIRCLE_VECTORIZED void Symmetrizer::evaluate(const LaneVector &rows)
{
  const std::size_t n = points.size();
  for (std::size_t i = 0; i < std::size_t{n_components} * n_pieces; ++i)
    to_values.apply(&rows[i * split->modes.size()], &values[i * n / n_pieces]);
  for (std::size_t row = 0; row < 3; ++row)
    points.push_fluxes(&values[3 * row * n]);
  for (std::size_t q = 0; q < n; ++q)
  {
    const Lanes factor = 1. / points.determinant(q);
    for (std::size_t c = 0; c < n_components; ++c)
      values[c * n + q] *= factor;
  }
}

void Symmetrizer::subtract(const LaneVector &rows, LaneVector &tensors)
{
  evaluate(rows);
  add_multiple(-1., values, tensors);
}

LaneVector Symmetrizer::symmetrize(const LaneMatrix &mean_jacobian,
                                   const std::array<Lanes, 3> &weights, LaneVector &tensors)
{
  map = from_regular(points.mesh.kind, mean_jacobian);
  std::ignore = invert(3, map, inverse_map);
  const LaneVector components = project(tensors);
  LaneVector field = complete(components);
  add_bubbles(split->metric(map, weights[0], weights[1]), components, field);
  LaneVector sum = to_rows(field);
  subtract(sum, tensors);

  for (unsigned pass = 0; pass < most_passes && !points.all_affine(); ++pass)
  {
    const std::array<Lanes, 3> squares = squares_of_parts(points, tensors);
    const Lanes is_open = lanewise(weights[2] * squares[2], dot(weights.data(), squares.data(), 2),
                                   [](const double skew, const double energy)
                                   { return skew > negligible_skew * energy ? 1. : 0.; });
    if (is_zero(is_open))
      break;
    const LaneVector rows = to_rows(complete(project(tensors)));
    evaluate(rows);
    const Lanes share = is_open * quotient(skew_product(points, tensors, values),
                                           skew_product(points, values, values));
    add_multiple(0. - share, values, tensors);
    add_multiple(share, rows, sum);
  }
  return sum;
}
} // namespace hypercircle::internal
