#include "integration/rules/metric_errors.h"

#include "integration/points/shape_bounds.h"
#include "integration/rules/cell_groups.h"

#include <atomic>
#include <numeric>

namespace hypercircle::internal
{
namespace
{
/// The values of Chebyshev's polynomials on [0, 1] up to a degree, with one row for each point.
Matrix chebyshev_values(const std::vector<double> &points, const unsigned degree)
{
  Matrix values(points.size(), degree + 1);
  for (std::size_t q = 0; q < points.size(); ++q)
    for (unsigned k = 0; k <= degree; ++k)
      values(q, k) = std::cos(k * std::acos(2. * points[q] - 1.));
  return values;
}

/// The zeros of Chebyshev's polynomial of the degree n, in each direction of a cube.
struct ChebyshevGrid
{
  ChebyshevGrid(const unsigned dim, const unsigned n) : dim(dim), line(n)
  {
    for (unsigned q = 0; q < n; ++q)
      line[q] = (1. + std::cos(pi * (q + 0.5) / n)) / 2.;
    Matrix transform = chebyshev_values(line, n - 1).transpose();
    for (unsigned k = 0; k < n; ++k)
      for (unsigned q = 0; q < n; ++q)
        transform(k, q) *= (k == 0 ? 1. : 2.) / n;
    to_modes = {dim, transform};
  }

  /// Takes the modes up to a degree to the values at the points.
  TensorProduct from_modes(const unsigned degree) const
  {
    return {dim, chebyshev_values(line, degree)};
  }

  unsigned dim;
  std::vector<double> line;
  TensorProduct to_modes;
};

/// The Chebyshev coefficients of det J, on the cube that collapses to a simplex.
class DeterminantModes
{
public:
  DeterminantModes(const Mesh &mesh, const unsigned degree)
      : points(mesh, Rule::gauss(mesh.kind, degree + 1)), values(points.size()),
        modes(values.size())
  {
    for (const LineRule &line : Rule::gauss_on_cube(mesh.kind, degree + 1).lines)
      to_modes.factors.push_back(
          solve(chebyshev_values(line.points, degree), Matrix::identity(degree + 1)));
  }

  void reinit(const Batch &batch)
  {
    points.locate(batch);
    points.write_determinants(values.data());
    to_modes.apply(values.data(), modes.data());
  }

  MappedPoints points;
  LaneVector values, modes;

private:
  TensorProduct to_modes;
};

unsigned exact_determinant_degree(const Mesh &mesh, const unsigned cell)
{
  const unsigned degree = mesh.geometry_degree_of(cell);
  return mesh.kind.is_simplex ? mesh.dim() * (degree - 1) : mesh.dim() * degree - 1;
}

Lanes sum_of_sizes(const Lanes *begin, const Lanes *end)
{
  return std::accumulate(begin, end, Lanes(0.),
                         [](const Lanes &sum, const Lanes &x) { return sum + abs(x); });
}
} // namespace

MetricErrors::MetricErrors(const Mesh &mesh, const std::function<Aim(unsigned)> &aim_of,
                           const bool for_bound)
    : mesh(mesh)
{
  Indices cells;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    if (!mesh.cells[cell].affine)
      cells.push_back(cell);
  ranges.resize(cells.empty() ? 0 : mesh.n_owned);
  find_ranges(cells, for_bound);
  if (!for_bound)
    return;

  // Powers of a det J of a higher degree waste points, so its inverse is interpolated instead. At
  // worst that needs a little more than the degree of a linear det J with the same range. Half of
  // it is tried first, since few cells have their whole range along each direction.
  cells.erase(std::remove_if(cells.begin(), cells.end(),
                             [&](const unsigned cell)
                             {
                               const unsigned degree = ranges[cell].degree;
                               return degree <= 1 ||
                                      !(error(cell, degree == 2 ? 5 : 1) > aim_of(cell).error);
                             }),
              cells.end());
  for (const double share : {0.5, 1.})
  {
    Indices interpolated;
    for (const unsigned cell : cells)
    {
      const Aim aim = aim_of(cell);
      const double needed = share * std::log(aim.error / 40.) / std::log(ranges[cell].rate);
      const unsigned degree =
          std::min(aim.most_degree, 4 * static_cast<unsigned>(std::min(needed, 100.) / 4. + 1.));
      if (std::vector<double> &errors = of_interpolants[cell];
          errors.empty() || (errors.size() <= degree && !(errors.back() <= aim.error / 4.)))
      {
        errors.resize(degree + 1);
        interpolated.push_back(cell);
      }
    }
    for_each_rule(
        mesh, interpolated,
        [&](const unsigned cell) {
          return CellRule{static_cast<unsigned>(of_interpolants.at(cell).size() - 1), 6};
        },
        [&](const CellRule &rule, const Indices &some)
        { interpolate_inverses(some, rule.degree); });
  }
}

void MetricErrors::find_ranges(const Indices &cells, const bool for_bound)
{
  std::atomic<bool> is_degenerate = false;
  const auto work = [&](const CellRule &rule, const Indices &some)
  {
    const unsigned exact = exact_determinant_degree(mesh, some[0]);
    DeterminantModes determinant(mesh,
                                 for_bound ? exact : std::min(exact, rule.geometry_degree + 1));
    const LaneVector &modes = determinant.modes;
    std::optional<ShapeBounds> bernstein;
    for (const Batch &batch : batches(some))
    {
      determinant.reinit(batch);
      const Lanes radius = sum_of_sizes(&modes[1], modes.data() + modes.size());
      const Lanes sampled = least_of(determinant.values.data(), modes.size());
      bool has_bernstein_bound = false;
      for (unsigned l = 0; l < batch.size; ++l)
      {
        double least = modes[0][l] - radius[l];
        if (for_bound && exact > 1 && least < 0.7 * sampled[l])
        {
          if (!bernstein)
            bernstein.emplace(mesh, rule.geometry_degree);
          if (!std::exchange(has_bernstein_bound, true))
          {
            determinant.points.reinit(batch);
            bernstein->reinit(determinant.points);
          }
          least = std::max(least, bernstein->least_determinant[l]);
        }
        if (!(least > 1e-12 * sampled[l]) || (!for_bound && least < 0.5 * sampled[l]))
        {
          is_degenerate = is_degenerate || for_bound;
          least = 0.5 * sampled[l];
        }
        // An inverted cell is refused when its data are sampled.
        const double variation = least > 0. ? (modes[0][l] + radius[l]) / least : 1.;
        ranges[batch.cells[l]] = {least, variation,
                                  (variation - 1.) / std::pow(std::sqrt(variation) + 1., 2),
                                  for_bound ? std::max(exact, 1U) : 1};
      }
    }
  };
  for_each_rule(
      mesh, cells,
      [](unsigned) {
        return CellRule{1, 4};
      },
      work);
  has_degenerate_cell = is_degenerate;
}

// With the interpolant q of 1 / det J, the polynomial q det J - 1 is at most the sum of the sizes
// of its modes. Leaving out modes of q adds their sizes times the greatest det J.
void MetricErrors::interpolate_inverses(const Indices &cells, const unsigned degree)
{
  const unsigned own = ranges[cells[0]].degree;
  DeterminantModes determinant(mesh, own);
  const ChebyshevGrid coarse(mesh.dim(), degree + 1);
  const ChebyshevGrid fine(mesh.dim(), degree + own + 1);
  const TensorProduct to_coarse = coarse.from_modes(own);
  const std::array<TensorProduct, 2> to_fine = {fine.from_modes(own), fine.from_modes(degree)};
  LaneVector inverse(to_coarse.rows());
  LaneVector values(to_fine[0].rows());
  LaneVector other(values.size());
  for (const Batch &batch : batches(cells))
  {
    determinant.reinit(batch);
    to_coarse.apply(determinant.modes.data(), values.data());
    for (std::size_t q = 0; q < inverse.size(); ++q)
      values[q] = 1. / values[q];
    coarse.to_modes.apply(values.data(), inverse.data());

    to_fine[0].apply(determinant.modes.data(), values.data());
    to_fine[1].apply(inverse.data(), other.data());
    for (std::size_t q = 0; q < values.size(); ++q)
      values[q] = values[q] * other[q] - 1.;
    fine.to_modes.apply(values.data(), other.data());
    const Lanes residual = sum_of_sizes(other.data(), other.data() + other.size());

    LaneVector by_degree(degree + 1, 0.);
    for (unsigned i = 0; i < inverse.size(); ++i)
    {
      const MultiIndex index = split_index(i, degree + 1);
      by_degree[*std::max_element(index.begin(), index.end())] += abs(inverse[i]);
    }
    for (unsigned l = 0; l < batch.size; ++l)
    {
      const Range &range = ranges[batch.cells[l]];
      std::vector<double> &errors = of_interpolants.at(batch.cells[l]);
      double distance = residual[l];
      for (unsigned k = degree + 1; k-- > 0;
           distance += range.least * range.variation * by_degree[k][l])
        errors[k] = distance < 1. ? 2. * distance / (1. - distance) : infinity;
    }
  }
}

double MetricErrors::error(const unsigned cell, const unsigned spare_degree) const
{
  if (mesh.cells[cell].affine)
    return 0.;
  // The best polynomial in det J is that of Chebyshev for its range.
  const Range &range = ranges[cell];
  double rest = range.rate;
  for (unsigned k = range.degree; k <= spare_degree; k += range.degree)
    rest *= range.rate;
  const double of_powers = 4. * rest / ((1. - rest) * (1. - rest));
  const auto entry = of_interpolants.find(cell);
  return entry == of_interpolants.end()
             ? of_powers
             : std::min(
                   of_powers,
                   entry->second[std::min<std::size_t>(spare_degree, entry->second.size() - 1)]);
}

unsigned MetricErrors::spare_degree(const unsigned cell, const Aim &aim) const
{
  unsigned degree = 0;
  for (double enough = aim.error; degree < aim.most_degree && error(cell, degree) > enough;
       ++degree)
    if (degree == 4)
      enough = std::max(enough, 1.2 * error(cell, aim.most_degree));
  return degree;
}

unsigned gradient_degree_gain(const Mesh &mesh, const unsigned cell)
{
  if (mesh.cells[cell].affine)
    return 0;
  const unsigned degree = mesh.geometry_degree_of(cell);
  return (mesh.dim() - 1) * (mesh.kind.is_simplex ? degree - 1 : degree) - 1;
}

double position_error(const Mesh &mesh, const unsigned cell)
{
  const Coordinates corner = mesh.corner(cell, 0);
  const Coordinates across = mesh.corner(cell, mesh.n_corners() - 1) - corner;
  return 8. * std::numeric_limits<double>::epsilon() *
         std::sqrt(dot(corner, corner) / dot(across, across));
}
} // namespace hypercircle::internal
