#include "driver/models/boundary_elements/integral_equation.h"

#include "core/parallel/stopwatch.h"

namespace hypercircle::bem
{
Density BoundarySolution::derivative() const
{
  Density result;
  for (std::size_t i = 1; i < potential.size(); ++i)
    result.push_back({potential[i] - potential[i - 1], 0.});
  return result;
}

IntegralEquation::IntegralEquation(const Equation kind, const Curve &curve,
                                   const ScalarField<2> &source,
                                   const ScalarField<2> &dirichlet_value,
                                   const ScalarField<2> &neumann_value)
    : kind(kind), curve(curve), single_layer(kind == Equation::symm ? 1. : curve.diameter),
      source(source, curve.edges, "Problem/Source"),
      dirichlet(dirichlet_value, curve.edges, "Problem/Dirichlet value"),
      neumann(neumann_value, curve.edges, "Problem/Neumann value")
{
  // The logarithmic capacity is at most half the diameter.
  AssertThrow(kind != Equation::symm || curve.diameter < 2.,
              InvalidInput("Mesh/Vertices: the single layer operator is sure to be elliptic only "
                           "on a curve of diameter below 2. Scale the curve down."));
  AssertThrow(
      curve.is_closed ||
          (kind != Equation::transmission && dirichlet.panels.empty() && neumann.panels.empty()),
      InvalidInput("Mesh/Curve: an open arc has no inside, so it takes neither boundary values nor "
                   "the transmission problem. Give the data as Problem/Source."));
  AssertThrow(kind != Equation::hypersingular || !curve.is_closed ||
                  (this->source.is_balanced() && neumann.is_balanced()),
              InvalidInput("On a closed curve, Problem/Source and Problem/Neumann value must each "
                           "have the integral zero."));
}

unsigned IntegralEquation::n_dofs() const
{
  const unsigned n = curve.triangulation.n_active_cells();
  return (has_density() ? n : 0) + (has_potential() ? n - (curve.is_closed ? 0 : 1) : 0);
}

double IntegralEquation::rounding() const
{
  return 1e-14 * (dirichlet.size + curve.diameter * neumann.size +
                  (has_density() ? 1. : curve.diameter) * source.size);
}

Matrix IntegralEquation::assemble_matrix(const Segments &segments, const Matrix &single) const
{
  if (kind == Equation::symm)
    return single;
  const unsigned n = segments.size();
  const unsigned first = has_density() ? n : 0;
  Matrix matrix(first + n + (has_density() ? 1 : 0), first + n + (has_density() ? 1 : 0));
  const auto before = [&](const unsigned i) { return (i + n - 1) % n; };
  double perimeter = 0.;
  for (const Segment &segment : segments)
    perimeter += segment.length();
  std::vector<double> means(n);
  for (unsigned i = 0; i < n; ++i)
    means[i] = (segments[i].length() + segments[before(i)].length()) / (2. * perimeter);

  // <W u, v> = <V u', v'>. A further term takes the mean to zero; on an arc, node 0 stands for both
  // ends.
  for (unsigned i = 0; i < n; ++i)
    for (unsigned j = 0; j < n; ++j)
      matrix(first + i, first + j) = !curve.is_closed && (i == 0 || j == 0)
                                         ? (i == j ? 1. : 0.)
                                         : single(i, j) - single(before(i), j) -
                                               single(i, before(j)) + single(before(i), before(j)) +
                                               (curve.is_closed ? means[i] * means[j] : 0.);
  if (!has_density())
    return matrix;

  const Matrix dipoles = double_layer_matrix(segments);
  matrix.add(single);
  matrix.add(dipoles, -1., 0, first);
  matrix.add(dipoles.transposed_view(), 1., first, 0);
  for (unsigned i = 0; i < n; ++i)
    matrix(i, 2 * n) = matrix(2 * n, i) = 1.;
  return matrix;
}

Matrix IntegralEquation::assemble_load(const Segments &segments, const unsigned size) const
{
  const unsigned n = segments.size();
  const unsigned first = has_density() ? n : 0;
  const std::vector<Loads> of_dirichlet = integrate_loads(segments, dirichlet);
  const std::vector<Loads> of_neumann = integrate_loads(segments, neumann);
  Matrix load(size, 1);
  for (unsigned i = 0; i < n; ++i)
  {
    const auto f = source.means(segments[i]);
    const auto g = neumann.means(segments[i]);
    const double u = dirichlet.means(segments[i])[0];
    if (has_density())
      load(i, 0) = kind == Equation::symm
                       ? f[0] + u + of_dirichlet[i].dipole
                       : 0.5 * (u - of_dirichlet[i].dipole + of_neumann[i].single);
    if (!has_potential())
      continue;

    // The integrals against 1 and 2 t - 1 give those against the two hats.
    std::array<double, 2> moments{};
    const double length = segments[i].length();
    for (const unsigned a : {0, 1})
      moments[a] = has_density() ? 0.5 * (length * g[a] + of_neumann[i].adjoint[a])
                                 : length * (f[a] + g[a]) - of_neumann[i].adjoint[a];
    const double odd = 0.5 * (moments[1] + of_dirichlet[i].of_derivative);
    load(first + i, 0) += 0.5 * moments[0] - odd;
    load(first + (i + 1) % n, 0) += 0.5 * moments[0] + odd;
  }
  if (has_potential() && !curve.is_closed)
    load(0, 0) = 0.;
  return load;
}

BoundarySolution IntegralEquation::solve() const
{
  const internal::Stopwatch stopwatch;
  const Segments segments = curve.segments();
  const unsigned n = segments.size();
  const Matrix single = single_layer.matrix(segments, 1);
  const Matrix matrix = assemble_matrix(segments, single);
  const Matrix load = assemble_load(segments, matrix.rows());
  const double assembled = stopwatch.seconds(MPI_COMM_SELF);
  const Matrix x =
      kind == Equation::transmission ? internal::solve(matrix, load) : solve_positive(matrix, load);

  BoundarySolution result;
  for (unsigned i = 0; i < n && has_density(); ++i)
    result.density.push_back({x(i, 0), 0.});
  for (unsigned i = 0; i <= n && has_potential(); ++i)
    result.potential.push_back(x((has_density() ? n : 0) + i % n, 0));
  // The error comes from a difference of these two, so they are summed with more digits.
  long double energy = 0.;
  long double work = 0.;
  for (const Density &part : {result.density, result.derivative()})
    for (std::size_t i = 0; i < part.size(); ++i)
      for (std::size_t j = 0; j < part.size(); ++j)
        energy += part[i][0] * single(i, j) * part[j][0];
  for (unsigned i = 0; i < x.rows(); ++i)
    work += x(i, 0) * load(i, 0);
  result.energy = static_cast<double>(energy);
  result.work = static_cast<double>(work);
  AssertThrow(std::isfinite(result.energy),
              InvalidInput("The data are too large: their squares overflow."));
  result.assemble_seconds = assembled;
  result.solve_seconds = stopwatch.seconds(MPI_COMM_SELF) - assembled;
  return result;
}
} // namespace hypercircle::bem
