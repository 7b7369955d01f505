#include "equations/elasticity/symmetrizer.h"

namespace hypercircle::internal
{
namespace
{

/// Each pass leaves a skew part that is smaller by about the change of the Jacobian across the
/// cell.
constexpr unsigned n_curved_passes = 5;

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
      to_values(split->modes.values(split->modes.gauss(n_points)).dense()),
      to_modes(split->modes.integrals(split->modes.gauss(n_points)).dense()),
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
  multiply(to_modes, values.data(), modes.data(), Write::assign, 1, n_components * n_pieces);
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
  const std::size_t size = split->size;
  LaneVector strain(n_symmetric * size, 0.);
  for (std::size_t a = 0; a < n_symmetric; ++a)
    for (std::size_t b = 0; b < n_symmetric; ++b)
    {
      const Lanes factor =
          metric[std::max(a, b) * (std::max(a, b) + 1) / 2 + std::min(a, b)] / n_pieces;
      for (std::size_t i = 0; i < size; ++i)
        strain[a * size + i] += factor * (components[b * size + i] - field[b * size + i]);
    }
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
  multiply(to_values, rows.data(), values.data(), Write::assign, 1, n_components * n_pieces);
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
                                   const std::array<Lanes, 3> &compliance, LaneVector &tensors)
{
  map = from_regular(points.mesh.kind, mean_jacobian);
  std::ignore = invert(3, map, inverse_map);
  const LaneVector components = project(tensors);
  LaneVector field = complete(components);
  add_bubbles(split->metric(map, compliance[0], compliance[1]), components, field);
  LaneVector sum = to_rows(field);
  subtract(sum, tensors);
  for (unsigned pass = 0; pass < n_curved_passes && !points.all_affine(); ++pass)
  {
    const LaneVector rows = to_rows(complete(project(tensors)));
    evaluate(rows);
    const Lanes share =
        quotient(skew_product(points, tensors, values), skew_product(points, values, values));
    add_multiple(0. - share, values, tensors);
    add_multiple(share, rows, sum);
  }
  return sum;
}
} // namespace hypercircle::internal
