// No polynomial exceeds Korn's constant of a cell, or the constants for the divergence.

#include "driver/solvers/discretization/assemblers.h"
#include "equations/elasticity/divergence_constant.h"
#include "equations/elasticity/korn.h"
#include "extraction/mesh/mesh_reader.h"
#include "support/dimensions.h"
#include "support/scenario.h"

#include <deal.II/base/polynomial_space.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>

#include <Eigen/Dense>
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
            x[d] += (dim == 2 || i % 4 == 1 ? 0.2 : 0.025) * random.between(-1., 1.);
          return Point<dim>(map * x);
        },
        mesh);
    const auto [proven, seen] = check_cells(mesh);
    closest = std::max(closest, seen / proven);
  }
  // So half of the constants would not do, or in 3D a quarter.
  EXPECT_GT(closest, dim == 2 ? 0.5 : 0.25);
}

TEST_2D_3D(Korn, OfCurvedCells)
{
  Triangulation<dim> mesh;
  if constexpr (dim == 2)
    GridGenerator::hyper_shell(mesh, {}, 1., 1.2, 30);
  else
    GridGenerator::cylinder_shell(mesh, 0.1, 1., 1.1, 60, 1);
  check_cells(mesh, 2);

  // These cells are far from affine.
  mesh.clear();
  GridGenerator::hyper_shell(mesh, {}, 1., 1.5, 6);
  check_cells(mesh, 2);
}

TEST(Korn, OfCurvedTetrahedraIn3d)
{
  for (const double radius : {0.9, 2.})
  {
    // The first face lies on a sphere, which bends it into the cell.
    const double side = std::sqrt(radius * radius - 0.5);
    Triangulation<3> mesh;
    GridGenerator::reference_cell(mesh, ReferenceCells::Tetrahedron);
    mesh.begin_active()->face(0)->set_all_manifold_ids(0);
    mesh.set_manifold(0, SphericalManifold<3>({0.5, 0.5, -side}));
    check_cells(mesh, 2);
  }
}

/// The Bernstein polynomials of the pieces of the regular tetrahedron. The centre is its fifth
/// corner.
struct SplitPolynomials
{
  /// The exponents of the five corners.
  using Exponents = std::array<unsigned, 5>;

  /// Those of a degree on the piece that lacks this corner.
  static std::vector<Exponents> on_piece(const unsigned lacking, const unsigned degree)
  {
    std::vector<Exponents> list;
    for (const internal::MultiIndex &n : internal::exponents(3, degree))
    {
      Exponents &own = list.emplace_back();
      for (unsigned i = 0; i < 3; ++i)
        own[(lacking + 1 + i) % 4] = n[i];
      own[4] = degree - n[0] - n[1] - n[2];
    }
    return list;
  }

  /// Their mass matrix, up to a factor.
  static internal::Matrix mass(const std::vector<Exponents> &list)
  {
    internal::Matrix result(list.size(), list.size());
    for (unsigned i = 0; i < list.size(); ++i)
      for (unsigned j = 0; j < list.size(); ++j)
      {
        result(i, j) = 1.;
        for (unsigned c = 0; c < 5; ++c)
          for (unsigned k = 1; k <= list[j][c]; ++k)
            result(i, j) *= (list[i][c] + k) / static_cast<double>(k);
      }
    return result;
  }

  /// The gradient of the barycentric coordinate of a corner on a piece, for the corners (1, 1, 1),
  /// (1, -1, -1) and so on.
  static double slope(const unsigned lacking, const unsigned corner, const unsigned d)
  {
    const auto x = [d](const unsigned i) { return i == 0 || i == d + 1 ? 1. : -1.; };
    return corner == 4 ? x(lacking) : (x(corner) - x(lacking)) / 4.;
  }
};

/// The least constant for the divergence of continuous fields of one degree more on the pieces.
double split_constant(const unsigned degree)
{
  std::map<SplitPolynomials::Exponents, unsigned> fields; // They vanish on the boundary.
  for (unsigned piece = 0; piece < 4; ++piece)
    for (const auto &n : SplitPolynomials::on_piece(piece, degree + 1))
      if (n[4] > 0)
        fields.emplace(n, fields.size());
  const unsigned size = SplitPolynomials::on_piece(0, degree).size();
  const Eigen::Index n_rows = Eigen::Index{4} * size;
  const internal::Matrix mass = SplitPolynomials::mass(SplitPolynomials::on_piece(0, degree));
  const Eigen::MatrixXd root = Eigen::MatrixXd::Map(mass.data(), size, size).llt().matrixU();

  // Each takes a field to the orthonormal modes of one derivative.
  std::array<Eigen::MatrixXd, 3> derivatives;
  derivatives.fill(Eigen::MatrixXd::Zero(n_rows, static_cast<Eigen::Index>(fields.size())));
  for (unsigned piece = 0; piece < 4; ++piece)
    for (unsigned i = 0; i < size; ++i)
      for (unsigned corner = 0; corner < 5; ++corner)
      {
        SplitPolynomials::Exponents n = SplitPolynomials::on_piece(piece, degree)[i];
        ++n[corner];
        for (unsigned d = 0; d < 3 && corner != piece && n[4] > 0; ++d)
          derivatives[d].col(fields.at(n)).segment(Eigen::Index{piece} * size, size) +=
              SplitPolynomials::slope(piece, corner, d) * root.col(i);
      }
  Eigen::MatrixXd stiffness = Eigen::MatrixXd::Zero(derivatives[0].cols(), derivatives[0].cols());
  for (const Eigen::MatrixXd &derivative : derivatives)
    stiffness += derivative.transpose() * derivative;
  Eigen::MatrixXd schur = Eigen::MatrixXd::Zero(n_rows, n_rows);
  for (const Eigen::MatrixXd &derivative : derivatives)
    schur += derivative * stiffness.llt().solve(derivative.transpose());
  // The least eigenvalue is that of the constant.
  return 1. /
         std::sqrt(Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(schur, Eigen::EigenvaluesOnly)
                       .eigenvalues()[1]);
}

TEST(Korn, TheSplitReachesEachPolynomialDivergenceIn3d)
{
  // The fields of the highest degree serve for the lower degrees too.
  EXPECT_THAT(split_constant(internal::split_divergence_degree) /
                  internal::split_divergence_constant,
              ::testing::AllOf(::testing::Gt(0.99), ::testing::Le(1.)));
}

TEST(Korn, TheConstantsForTheDivergenceMeetTheirInequality)
{
  for (const auto &[is_simplex, gamma, a, b, radius_squared, diameter_squared] :
       {std::tuple(false, 2., 24., 25., 3., 12.), {true, 2.25, 65., 27., 9., 24.}})
  {
    // A quadratic in the distance from the centre must not fall below 1.
    const double of_square = b - gamma * gamma * radius_squared / a;
    EXPECT_GT(of_square, 0.);
    EXPECT_GE(b - 3. * gamma - std::pow(2. * gamma - b, 2) / of_square, 1. - 1e-14);
    EXPECT_GE(internal::divergence_constant({3, is_simplex}),
              2. * std::sqrt(a + b * diameter_squared / (M_PI * M_PI)));
  }
}
} // namespace
} // namespace hypercircle::testing::korn
