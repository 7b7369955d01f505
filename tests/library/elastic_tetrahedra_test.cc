// The stress on split tetrahedra.

#include "equations/elasticity/material.h"
#include "equations/elasticity/position_modes.h"
#include "equations/elasticity/symmetrizer.h"
#include "extraction/mesh/mesh_reader.h"
#include "support/elastic_scenario.h"

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>

#include <gmock/gmock.h>

namespace hypercircle::testing::elastic_tetrahedra
{
namespace
{
using namespace dealii;

/// Tetrahedra in a cube, which are moved at random.
void make_uneven_tetrahedra(Triangulation<3> &mesh, const unsigned n)
{
  make_simplex_cube(mesh, n);
  Random random(n);
  GridTools::transform(
      [&](Point<3> x)
      {
        for (unsigned d = 0; d < 3; ++d)
          x[d] += x[d] * (1. - x[d]) * random.between(-0.5, 0.5) / n;
        return x;
      },
      mesh);
}

TEST(Elasticity, TetrahedraHoldAQuadraticSolution)
{
  Triangulation<3> mesh;
  make_uneven_tetrahedra(mesh, 2);
  LinearElasticity<3> problem;
  problem.material = LameConstants<3>{2., 1.};
  problem.source = Point<3>(-8., 0., 0.);
  problem.dirichlet_value = Formula<3>("x^2; y; 0");
  problem.neumann_value = Formula<3>("(8*x + 2) * nx; (4*x + 4) * ny; (4*x + 2) * nz");
  problem.neumann_ids = {1, 5};
  problem.roller_ids = {0, 2};
  const Estimate<3> bound =
      EquilibratedFlux<3>().estimate(SolvedSolid<3>(mesh, problem, {2, 1, 1e-14}), problem);
  EXPECT_TRUE(bound.guaranteed) << bound.reason;
  EXPECT_LT(bound.value, 1e-8) << ::testing::PrintToString(bound.terms);
}

TEST(Elasticity, TheBoundOnTetrahedraIsSharpAndHasNoSkewTermIn3d)
{
  Triangulation<3> mesh;
  make_uneven_tetrahedra(mesh, 3);
  LinearElasticity<3> problem;
  problem.source = Point<3>(0., 0., -1.);
  problem.neumann_ids = {1, 3, 4, 5};
  problem.roller_ids = {2};
  for (const unsigned degree : {1, 2})
  {
    const SolvedSolid<3> solved(mesh, problem, {degree, 1, 1e-12});
    const Estimate<3> upper = EquilibratedFlux<3>().estimate(solved, problem);
    EXPECT_TRUE(upper.guaranteed) << upper.reason;
    EXPECT_THAT(upper.value / LowerBound<3>().estimate(solved, problem).value,
                ::testing::AllOf(::testing::Gt(1.), ::testing::Lt(2.)));
    EXPECT_LT(upper.terms.at("skew") + upper.terms.at("defect"), 1e-6 * upper.value);
  }
}

TEST(Elasticity, ACurvedTetrahedronKeepsSomeSkewPartIn3d)
{
  Triangulation<3> cell;
  GridGenerator::reference_cell(cell, ReferenceCells::Tetrahedron);
  cell.begin_active()->face(0)->set_all_manifold_ids(0);
  cell.set_manifold(0, SphericalManifold<3>({0.5, 0.5, -2.}));
  LinearElasticity<3> problem;
  problem.source = Point<3>(0., 0., 1.);
  const Estimate<3> bound =
      EquilibratedFlux<3>().estimate(SolvedSolid<3>(cell, problem, {2, 2}), problem);
  EXPECT_TRUE(bound.guaranteed) << bound.reason;
  EXPECT_THAT(bound.terms.at("skew") / bound.terms.at("flux"),
              ::testing::AllOf(::testing::Gt(1e-3), ::testing::Lt(1.)));
}

/// A field that Symmetrizer takes from a stress must do no work, or the bound would be false.
TEST(Elasticity, MakingAStressSymmetricKeepsItsWorkIn3d)
{
  Triangulation<3> cell;
  GridGenerator::reference_cell(cell, ReferenceCells::Tetrahedron);
  cell.begin_active()->face(0)->set_all_manifold_ids(0);
  cell.set_manifold(0, SphericalManifold<3>({0.5, 0.5, -2.}));
  for (const unsigned mapping_degree : {1, 2})
  {
    const Interpolant<3> u(cell, 2, 0., mapping_degree);
    const Solution<3> solution = u;
    const internal::Mesh mesh = extract_mesh(internal::Elements<3>(solution));
    const auto space = internal::HdivSpace::raviart_thomas(mesh.kind, 2);
    internal::MappedPoints points(mesh, internal::Rule::gauss(mesh.kind, 7).on_pieces());
    internal::PositionModes positions(mesh, space);
    points.reinit(internal::batches({0})[0]);
    positions.reinit(points.batch);

    // The stress has the entries (i + 1) x_i x_j - x_j / (i + 2), less their mean.
    const std::size_t n = points.size();
    const internal::Lanes *x = points.points();
    internal::LaneVector stress(9 * n);
    internal::LaneVector weighted_gradient(9 * n);
    for (std::size_t c = 0; c < 9; ++c)
    {
      const std::size_t i = c / 3;
      const std::size_t j = c % 3;
      internal::Lanes mean = 0.;
      internal::Lanes volume = 0.;
      for (std::size_t q = 0; q < n; ++q)
      {
        stress[c * n + q] =
            (1. + 1. * i) * x[i * n + q] * x[j * n + q] - x[j * n + q] / (2. + 1. * i);
        mean += points.rule.weights[q] * points.determinant(q) * stress[c * n + q];
        volume += points.rule.weights[q] * points.determinant(q);
        // The displacement is s^4 (1, 2, 3) with s = x - y + 2 z.
        const internal::Lanes s = x[q] - x[n + q] + 2. * x[2 * n + q];
        weighted_gradient[c * n + q] =
            (4. + 4. * i) * std::array{1., -1., 2.}[j] * s * s * s * points.determinant(q);
      }
      for (std::size_t q = 0; q < n; ++q)
        stress[c * n + q] -= mean / volume;
    }
    const double work = points.integrate(stress.data(), weighted_gradient.data(), 9)[0];
    const double skew = squares_of_parts(points, stress)[2][0];
    internal::Symmetrizer(space, points, 7)
        .symmetrize(positions.mean_jacobian(), {1., 0.4, 1e4}, stress);
    EXPECT_NEAR(points.integrate(stress.data(), weighted_gradient.data(), 9)[0], work, 1e-10);
    EXPECT_LT(squares_of_parts(points, stress)[2][0], (mapping_degree == 1 ? 1e-20 : 1e-2) * skew);
  }
}
} // namespace
} // namespace hypercircle::testing::elastic_tetrahedra
