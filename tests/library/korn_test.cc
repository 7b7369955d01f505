// No polynomial exceeds Korn's constant of a cell.

#include "driver/solvers/discretization/assemblers.h"
#include "equations/elasticity/korn.h"
#include "extraction/mesh/mesh_reader.h"
#include "support/dimensions.h"
#include "support/scenario.h"

#include <deal.II/base/polynomial_space.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

#include <gmock/gmock.h>

namespace hypercircle::testing::korn
{
namespace
{
using namespace dealii;

/// The greatest quotient among the vector polynomials of a total degree, by the power method.
template <int dim>
double polynomial_constant(const Mapping<dim> &mapping,
                           const typename Triangulation<dim>::cell_iterator &cell,
                           const unsigned degree)
{
  const PolynomialSpace<dim> space(Polynomials::Legendre::generate_complete_basis(degree));
  const FE_Nothing<dim> none(cell->reference_cell());
  FEValues<dim> points(mapping, none,
                       models::gauss_rule<dim>(cell->reference_cell().is_simplex(), degree + 2),
                       update_quadrature_points | update_JxW_values);
  points.reinit(cell);
  const BoundingBox<dim> box(points.get_quadrature_points());
  const double volume =
      std::accumulate(points.get_JxW_values().begin(), points.get_JxW_values().end(), 0.);

  // The entries of the two parts at the points, times the roots of the weights.
  const unsigned n = dim * space.n();
  internal::Matrix strains(n, points.n_quadrature_points * dim * dim);
  internal::Matrix rotations = strains;
  internal::Matrix means(n, dim * dim);
  for (const unsigned q : points.quadrature_point_indices())
    for (unsigned i = 0; i < n; ++i)
    {
      Tensor<2, dim> g;
      g[i % dim] = space.compute_grad(i / dim, box.real_to_unit(points.quadrature_point(q)));
      for (unsigned d = 0; d < dim; ++d)
        g[i % dim][d] *= std::sqrt(points.JxW(q)) / box.side_length(d);
      for (unsigned j = 0; j < dim * dim; ++j)
      {
        strains(i, q * dim * dim + j) = (g[j / dim][j % dim] + g[j % dim][j / dim]) / 2.;
        means(i, j) +=
            std::sqrt(points.JxW(q) / volume) *
            (rotations(i, q * dim * dim + j) = (g[j / dim][j % dim] - g[j % dim][j / dim]) / 2.);
      }
    }
  const internal::Matrix skew = rotations * rotations.transpose() - means * means.transpose();
  internal::Matrix symmetric = strains * strains.transpose();
  symmetric.add(internal::Matrix::identity(n), 1e-10 * symmetric(n - 1, n - 1));

  const internal::Matrix step = solve_positive(symmetric, skew);
  internal::Matrix x(n, 1);
  for (unsigned i = 0; i < n; ++i)
    x(i, 0) = std::sin(i * i + 1.);
  for (unsigned i = 0; i < 60; ++i)
  {
    x = step * x;
    x = x * solve_positive(x.transpose() * x, internal::Matrix::identity(1));
  }
  return std::sqrt((x.transpose() * skew * x)(0, 0) / (x.transpose() * symmetric * x)(0, 0));
}

/// Returns the constant of the first cell, and that of the polynomials.
template <int dim>
std::pair<double, double> check_cells(const Triangulation<dim> &mesh,
                                      const unsigned mapping_degree = 1)
{
  const Interpolant<dim> u(mesh, 1, 0., mapping_degree);
  const Solution<dim> solution = u;
  const internal::KornConstants korn(extract_mesh(internal::Elements<dim>(solution)));
  EXPECT_THAT(korn.too_distorted, ::testing::IsEmpty());
  const double seen = polynomial_constant<dim>(*u.mapping, mesh.begin_active(), dim == 2 ? 10 : 6);
  EXPECT_GE(korn.values[0], seen);
  return {korn.values[0], seen};
}

TEST_2D_3D(Korn, OfTheUnitCube)
{
  Triangulation<dim> mesh;
  GridGenerator::hyper_cube(mesh);
  const auto [proven, seen] = check_cells(mesh);
  EXPECT_NEAR(proven, dim == 2 ? 3.558 : 6.938, 1e-3);
  EXPECT_THAT(seen, ::testing::AllOf(::testing::Gt(2.5), ::testing::Lt(3.)));
}

TEST_2D_3D(Korn, OfRandomCells)
{
  Random random(dim);
  double closest = 0.;
  for (unsigned i = 0; i < (dim == 2 ? 40 : 12); ++i)
  {
    SCOPED_TRACE(i);
    Triangulation<dim> mesh;
    GridGenerator::reference_cell(mesh, i % 3 == 0 ? ReferenceCells::get_simplex<dim>()
                                                   : ReferenceCells::get_hypercube<dim>());
    // A cube that is stretched or sheared must be nearer to affine.
    const bool is_affine = dim == 3 && i % 2 == 0;
    Tensor<2, dim> map = unit_symmetric_tensor<dim>();
    for (unsigned j = 0; j < dim * dim && (dim == 2 || is_affine); ++j)
      map[j / dim][j % dim] = j / dim == j % dim  ? std::pow(10., random.between(-0.6, 0.6))
                              : j / dim < j % dim ? random.between(-0.5, 0.5)
                                                  : 0.;
    GridTools::transform(
        [&](Point<dim> x)
        {
          for (unsigned d = 0; d < dim && !is_affine; ++d)
            x[d] += (dim == 2 ? 0.2 : 0.025) * random.between(-1., 1.);
          return Point<dim>(map * x);
        },
        mesh);
    const auto [proven, seen] = check_cells(mesh);
    closest = std::max(closest, seen / proven);
  }
  // So half of the constants would not do.
  EXPECT_GT(closest, 0.5);
}

TEST_2D_3D(Korn, OfCurvedCells)
{
  Triangulation<dim> mesh;
  if constexpr (dim == 2)
    GridGenerator::hyper_shell(mesh, {}, 1., 1.2, 30);
  else
    GridGenerator::cylinder_shell(mesh, 0.1, 1., 1.1, 60, 1);
  check_cells(mesh, 2);
}
} // namespace
} // namespace hypercircle::testing::korn
