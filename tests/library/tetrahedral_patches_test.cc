// Tetrahedra that are cut from cubes share factorised patch problems, and all others are iterated
// on patch by patch. A slight distortion takes a mesh from the first way to the second.

#include "support/discrete.h"

#include <deal.II/grid/grid_tools.h>

#include <gmock/gmock.h>

namespace hypercircle::testing::tetrahedral_patches
{
namespace
{
using namespace dealii;

void expect_both_ways_to_agree(const Diffusion<3> &problem,
                               const FluxSpace space = FluxSpace::raviart_thomas)
{
  const EquilibratedFlux<3> estimator(space);
  for (const unsigned degree : {1, 2})
  {
    std::array<Estimate<3>, 2> results;
    for (unsigned i = 0; i < 2; ++i)
    {
      Triangulation<3> mesh;
      make_simplex_cube(mesh, 4);
      for (const auto &cell : mesh.active_cell_iterators())
        cell->set_material_id(cell->center()[0] + cell->center()[1] > 1. ? 1 : 0);
      GridTools::distort_random(1e-6 * i, mesh);
      results[i] = estimator.estimate(Solved<3>(mesh, problem, degree), problem);
      EXPECT_TRUE(results[i].guaranteed);
      EXPECT_LT(results[i].terms.at("defect"), 1e-6 * results[i].value);
    }
    EXPECT_NE(results[1].value, results[0].value);
    EXPECT_NEAR(results[1].value / results[0].value, 1., 0.01) << "degree " << degree;
  }
}

Diffusion<3> mixed_problem()
{
  Diffusion<3> problem;
  problem.source = 3.;
  problem.neumann_ids = {0, 3, 4};
  problem.neumann_value = Formula<3>("1 + x - 2 * y * z");
  return problem;
}

TEST(TetrahedralPatches, AgreeWithTheFactorisedOnes)
{
  expect_both_ways_to_agree(mixed_problem());
}

TEST(TetrahedralPatches, AgreeInAnotherSpace)
{
  expect_both_ways_to_agree(mixed_problem(), FluxSpace::brezzi_douglas_marini);
}

TEST(TetrahedralPatches, AgreeAcrossMaterials)
{
  Diffusion<3> problem = mixed_problem();
  problem.coefficient = by_material({{0, 1.}, {1, 30.}});
  expect_both_ways_to_agree(problem);
}

TEST(TetrahedralPatches, AgreeWhereSomeCellsHaveAReaction)
{
  for (const double reaction : {10., 1e3})
  {
    SCOPED_TRACE(reaction);
    Diffusion<3> problem = mixed_problem();
    problem.reaction = by_material({{0, 0.}, {1, reaction}});
    expect_both_ways_to_agree(problem);
  }
}
} // namespace
} // namespace hypercircle::testing::tetrahedral_patches
