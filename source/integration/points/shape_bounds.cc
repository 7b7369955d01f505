#include "integration/points/shape_bounds.h"

#include "reference/bernstein.h"

#include <mutex>

namespace hypercircle::internal
{
namespace
{
/// Gershgorin's bound on the greatest eigenvalue of J^T J.
HYPERCIRCLE_VECTORIZED Lanes bound_stretch(const unsigned dim, const LaneMatrix &jacobian)
{
  Lanes bound = 0.;
  for (unsigned i = 0; i < dim; ++i)
  {
    Lanes row_sum = 0.;
    for (unsigned j = 0; j < dim; ++j)
    {
      Lanes entry = 0.;
      for (unsigned k = 0; k < dim; ++k)
        entry += jacobian[k][i] * jacobian[k][j];
      row_sum += abs(entry);
    }
    bound = max(bound, row_sum);
  }
  return bound;
}
} // namespace

TensorProduct to_bernstein_of(const Space &nodal, const unsigned degree)
{
  const Space modal = Space::modal(nodal.kind, degree);
  const Rule rule = modal.gauss(degree + 1);
  return modal.to_bernstein(0) * modal.integrals(rule) * nodal.values(rule);
}

ShapeBounds::ShapeBounds(const Mesh &mesh, const unsigned geometry_degree,
                         const bool with_narrow_hull)
    : geometry_degree(geometry_degree),
      points(mesh, Rule::gauss(mesh.kind, mesh.kind.determinant_degree(geometry_degree) + 1)),
      nodes(mesh, mesh.geometry_space_of(geometry_degree).nodes()),
      to_modes(Space::modal(mesh.kind, mesh.kind.determinant_degree(geometry_degree))
                   .integrals(points.rule)),
      samples(points.size()), modes(to_modes.rows()),
      nodes_to_bernstein(to_bernstein_of(
          mesh.geometry_space_of(geometry_degree),
          with_narrow_hull ? mesh.kind.determinant_degree(geometry_degree) : geometry_degree))
{
}

const TensorProduct &ShapeBounds::bernstein(const unsigned level)
{
  // The tables of tetrahedra take long to make, so they are kept.
  static std::mutex mutex;
  static std::map<std::array<unsigned, 4>, TensorProduct> kept;
  if (to_bernstein[level] == nullptr)
  {
    const CellKind kind = points.mesh.kind;
    const std::lock_guard<std::mutex> lock(mutex);
    TensorProduct &table = kept[{kind.dim, kind.is_simplex, geometry_degree, level}];
    if (table.factors.empty())
      table = Space::modal(kind, kind.determinant_degree(geometry_degree)).to_bernstein(level);
    to_bernstein[level] = &table;
  }
  return *to_bernstein[level];
}

Lanes ShapeBounds::bound_determinant(const unsigned refinement)
{
  coefficients.resize(bernstein(refinement).rows());
  bernstein(refinement).apply(modes.data(), coefficients.data());
  return least_of(coefficients.data(), coefficients.size());
}

Lanes ShapeBounds::bound_determinant_slope() const
{
  const CellKind kind = points.mesh.kind;
  const unsigned degree = kind.determinant_degree(geometry_degree);
  const std::vector<MultiIndex> list = exponents(kind.dim, degree);
  const auto index = [&](const MultiIndex &n)
  { return n[0] + (degree + 1) * (n[1] + (degree + 1) * n[2]); };
  LaneVector by_exponents(power(degree + 1, kind.dim));
  for (unsigned i = 0; i < list.size(); ++i)
    by_exponents[index(list[i])] = on_whole_cell[i];

  // On the regular simplex, the square of a gradient is twice the variance of the values at the
  // corners, times their number.
  Lanes greatest = 0.;
  for (const MultiIndex &n : list)
    if (n[0] + n[1] + n[2] < degree)
    {
      Lanes sum = 0.;
      Lanes squares = 0.;
      for (unsigned d = 0; d < kind.dim; ++d)
      {
        const Lanes step = by_exponents[index(n) + power(degree + 1, d)] - by_exponents[index(n)];
        sum += step;
        squares += step * step;
      }
      greatest = max(greatest, squares - sum * sum / kind.n_corners());
    }
  return degree * sqrt(2. * greatest);
}

std::array<Lanes, 3> ShapeBounds::bound_columns(const MappedPoints &values) const
{
  const unsigned dim = values.mesh.dim();
  std::array<Lanes, 3> squares = {0., 0., 0.};
  for (std::size_t q = 0; q < (values.all_affine() ? 1 : control_jacobians.size()); ++q)
    for (unsigned j = 0; j < dim; ++j)
    {
      const LaneMatrix &jacobian = values.all_affine() ? values.jacobian(0) : control_jacobians[q];
      Lanes square = 0.;
      for (unsigned i = 0; i < dim; ++i)
        square += jacobian[i][j] * jacobian[i][j];
      squares[j] = max(squares[j], square);
    }
  return {sqrt(squares[0]), sqrt(squares[1]), sqrt(squares[2])};
}

std::array<Lanes, 3> ShapeBounds::bound_inverse_rows(const Batch &batch)
{
  // On a whole hexahedron, rounding would spoil the coefficients of a high degree.
  const TensorProduct &table = bernstein(points.mesh.kind.is_simplex ? 0 : 1);
  const auto coefficients_of = [&](const auto &value)
  {
    for (unsigned q = 0; q < points.size(); ++q)
      samples[q] = value(q);
    LaneVector result(table.rows());
    to_modes.apply(samples.data(), modes.data());
    table.apply(modes.data(), result.data());
    return result;
  };
  points.reinit(batch);
  const LaneVector determinants =
      coefficients_of([&](const unsigned q) { return points.determinant(q); });
  std::array<Lanes, 3> bounds = {0., 0., 0.};
  for (unsigned i = 0; i < points.mesh.dim(); ++i)
  {
    LaneVector squares(table.rows(), 0.);
    for (unsigned j = 0; j < points.mesh.dim(); ++j)
    {
      const LaneVector cofactors =
          coefficients_of([&](const unsigned q)
                          { return points.determinant(q) * points.inverse_jacobian(q)[i][j]; });
      for (std::size_t k = 0; k < squares.size(); ++k)
        squares[k] += cofactors[k] * cofactors[k];
    }
    for (std::size_t k = 0; k < squares.size(); ++k)
      bounds[i] = max(bounds[i], sqrt(squares[k]) / max(determinants[k], 0.));
  }
  return bounds;
}

void ShapeBounds::reinit(const MappedPoints &values)
{
  const unsigned dim = values.mesh.dim();
  if (values.all_affine())
  {
    stretch_squared = bound_stretch(dim, values.jacobian(0));
    least_determinant = greatest_determinant = values.determinant(0);
    return;
  }

  // J lies in the space of the geometry. In degree 1 its Bernstein coefficients are its values.
  nodes.reinit(values.batch);
  const bool is_multilinear = geometry_degree == 1;
  control_jacobians.resize(is_multilinear ? nodes.size() : nodes_to_bernstein.rows());
  coefficients.resize(control_jacobians.size());
  for (unsigned i = 0; i < dim && !is_multilinear; ++i)
    for (unsigned j = 0; j < dim; ++j)
    {
      for (unsigned q = 0; q < nodes.size(); ++q)
        samples[q] = nodes.jacobian(q)[i][j];
      nodes_to_bernstein.apply(samples.data(), coefficients.data());
      for (unsigned q = 0; q < coefficients.size(); ++q)
        control_jacobians[q][i][j] = coefficients[q];
    }
  stretch_squared = 0.;
  for (unsigned q = 0; q < control_jacobians.size(); ++q)
  {
    if (is_multilinear)
      control_jacobians[q] = nodes.jacobian(q);
    stretch_squared = max(stretch_squared, bound_stretch(dim, control_jacobians[q]));
  }

  points.locate(values.batch);
  points.write_determinants(samples.data());
  const Lanes sampled = least_of(samples.data(), samples.size());
  to_modes.apply(samples.data(), modes.data());
  least_determinant = bound_determinant(0);
  greatest_determinant = std::accumulate(coefficients.begin(), coefficients.end(), Lanes(0.), max);
  on_whole_cell = coefficients;
  const CellKind kind = points.mesh.kind;
  for (unsigned l = 0; l < n_lanes && kind.is_simplex; ++l)
    if (least_determinant[l] < 0.8 * sampled[l])
    {
      std::vector<double> own(coefficients.size());
      std::transform(coefficients.begin(), coefficients.end(), own.begin(),
                     [l](const Lanes &coefficient) { return coefficient[l]; });
      least_determinant[l] =
          least_on_simplex(kind, kind.determinant_degree(geometry_degree), own, 0.8 * sampled[l]);
    }
  for (unsigned refinement = 1; refinement < to_bernstein.size() && !kind.is_simplex; ++refinement)
  {
    std::optional<Lanes> sharper;
    for (unsigned l = 0; l < n_lanes; ++l)
      if (least_determinant[l] < 0.3 * sampled[l])
      {
        if (!sharper)
          sharper = bound_determinant(refinement);
        least_determinant[l] = (*sharper)[l];
      }
  }
  for (unsigned l = 0; l < n_lanes; ++l)
    if (least_determinant[l] < 1e-10 * sampled[l])
      least_determinant[l] = 0.;
}
} // namespace hypercircle::internal
