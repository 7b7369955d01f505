// The reconstructed flux lies in H(div) and balances the data.

#include "support/dimensions.h"
#include "support/scenario.h"

#include "driver/models/diffusion/diffusion_cell.h"

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;

constexpr std::array<FluxSpace, 2> spaces = {FluxSpace::raviart_thomas,
                                             FluxSpace::brezzi_douglas_marini};

/// Newton's method, to rounding level. deal.II's own stops at 1e-11.
template <int dim>
Point<dim> unit_point(const Mapping<dim> &mapping,
                      const typename DoFHandler<dim>::cell_iterator &cell, const Point<dim> &x)
{
  const Point<dim> guess = mapping.transform_real_to_unit_cell(cell, x);
  FEValues<dim> values(mapping, cell->get_fe(), Quadrature<dim>(guess),
                       update_quadrature_points | update_inverse_jacobians);
  values.reinit(cell);
  return guess + Tensor<2, dim>(values.inverse_jacobian(0)) * (x - values.quadrature_point(0));
}

/// The greatest jump of the normal component, over the greatest value of the flux.
template <int dim>
double normal_jump(const Solution<dim> &solution, const Flux<dim> &flux)
{
  FEFaceValues<dim> values(
      solution.mapping, solution.dof_handler.get_fe(),
      models::gauss_rule<dim - 1>(solution.dof_handler.get_fe().reference_cell().is_simplex(), 2),
      update_quadrature_points | update_normal_vectors);
  double jump = 0.;
  double size = 0.;
  for (const auto &cell : solution.dof_handler.active_cell_iterators())
    for (const unsigned face : cell->face_indices())
    {
      if ((cell->at_boundary(face) && !cell->has_periodic_neighbor(face)) ||
          cell->neighbor_or_periodic_neighbor(face)->has_children())
        continue;
      const auto neighbor = cell->neighbor_or_periodic_neighbor(face);
      values.reinit(cell, face);
      for (const unsigned q : values.quadrature_point_indices())
      {
        const auto at = [&](const auto &where, const Point<dim> &x)
        {
          return flux.values(where->active_cell_index(),
                             {unit_point<dim>(solution.mapping, where, x)})[0];
        };
        const Point<dim> x = values.quadrature_point(q);
        const Tensor<1, dim> n = values.normal_vector(q);
        const Tensor<1, dim> own = at(cell, x);
        const Tensor<1, dim> other = at(neighbor, cell->at_boundary(face) ? x - n : x);
        jump = std::max(jump, std::abs((own - other) * n));
        size = std::max(size, own.norm());
      }
    }
  return jump / size;
}

TEST_2D_3D(Flux, HasContinuousNormalComponents)
{
  for (unsigned seed = 0; seed < (dim == 2 ? 28 : 14); ++seed)
  {
    Recipe recipe = Recipe::random(dim, seed);
    recipe.domain = static_cast<Domain>(seed % 7);
    recipe.degree = 1 + seed % 2;
    recipe.distortion = seed % 7 < 4 ? recipe.distortion : 0.;
    recipe.random_refinements = 4 - dim;
    SCOPED_TRACE(recipe);
    Scenario<dim> s(recipe, MPI_COMM_SELF);
    const Solved<dim> solved(s.mesh, s.problem, s.discretization);
    // The flux is to live on the mapped cells, whose normals deal.II gives.
    s.mesh.set_all_manifold_ids(numbers::flat_manifold_id);
    for (const FluxSpace space : spaces)
      EXPECT_LT(
          normal_jump<dim>(solved, *EquilibratedFlux<dim>(space).estimate(solved, s.problem).flux),
          1e-10);
  }
}

TEST_2D_3D(Flux, IsContinuousAndBalancedOnSimplices)
{
  for (unsigned seed = 0; seed < (dim == 2 ? 8 : 4); ++seed)
  {
    Recipe recipe{seed, Domain::box, Boundary::mixed, 1 + seed % 2, 1, 0.1, dim == 2 ? 3 : 1};
    recipe.cells = seed < 4 ? Cells::simplices : Cells::hanging_triangles;
    SCOPED_TRACE(recipe);
    Scenario<dim> s(recipe, MPI_COMM_SELF);
    s.problem.source = [p = recipe.degree](const Point<dim> &x)
    { return std::pow(1. + x[0] - 2. * x[1], p); };
    s.problem.neumann_value = 0.25;
    const Solved<dim> solved(s.mesh, s.problem, recipe.degree);
    const Point<dim> unit =
        0.2 * Point<dim>::unit_vector(0) + 0.3 * Point<dim>::unit_vector(dim - 1);
    for (const FluxSpace space : spaces)
    {
      const auto flux = EquilibratedFlux<dim>(space).estimate(solved, s.problem).flux;
      EXPECT_LT(normal_jump<dim>(solved, *flux), 1e-10);
      for (const auto &cell : s.mesh.active_cell_iterators())
        EXPECT_NEAR(
            flux->divergences(cell->active_cell_index(), {unit})[0],
            s.problem.source(
                {solved.solution().mapping.transform_unit_to_real_cell(cell, unit), 0, 0, {}}),
            1e-7);
    }
  }
}

TEST(Flux, IsContinuousOnEveryFaceOrientation)
{
  Diffusion<3> problem;
  problem.source = Formula<3>("x + 2 * y^2 - z");
  for (unsigned bits = 0; bits < 16; ++bits)
  {
    SCOPED_TRACE(bits);
    Triangulation<3> mesh; // For some of these, deal.II gives p4est an invalid connectivity.
    GridGenerator::non_standard_orientation_mesh(mesh, (bits & 1U) != 0, (bits & 2U) != 0,
                                                 (bits & 4U) != 0, (bits & 8U) != 0);
    for (unsigned step = 0; step < 2; ++step)
    {
      const Solved<3> solved(mesh, problem, 2);
      for (const FluxSpace space : spaces)
      {
        const Estimate<3> estimate = EquilibratedFlux<3>(space).estimate(solved, problem);
        EXPECT_TRUE(estimate.guaranteed) << estimate.reason;
        EXPECT_LT(normal_jump<3>(solved, *estimate.flux), 1e-10);
      }
      refine_where<3>(mesh, [&](const Point<3> &x) { return step == 0 && x[0] < 1.; });
    }
  }
}

/// The greatest moment of f - div sigma over a cell's volume: for the constant, and for the other
/// polynomials of the divergence space.
template <int dim>
std::array<double, 2> imbalance(const Solution<dim> &solution, const Diffusion<dim> &problem,
                                const FluxSpace space)
{
  const unsigned k = solution.dof_handler.get_fe().degree;
  const auto flux = EquilibratedFlux<dim>(space).estimate(solution, problem).flux;
  const auto legendre = Polynomials::Legendre::generate_complete_basis(k);
  const QGauss<dim> rule(k + 4);
  FEValues<dim> values(solution.mapping, solution.dof_handler.get_fe(), rule,
                       update_quadrature_points | update_JxW_values);
  std::array<double, 2> greatest{};
  for (const auto &cell : solution.dof_handler.active_cell_iterators())
  {
    if (!cell->is_locally_owned())
      continue;
    values.reinit(cell);
    const auto divergences = flux->divergences(cell->active_cell_index(), rule.get_points());
    for (unsigned i = 0; i < Utilities::pow(k + 1, dim); ++i)
    {
      const std::array<unsigned, 3> n = {i % (k + 1), i / (k + 1) % (k + 1), i / (k + 1) / (k + 1)};
      if (space == FluxSpace::brezzi_douglas_marini && n[0] + n[1] + n[2] > k)
        continue;
      double moment = 0.;
      for (const unsigned q : values.quadrature_point_indices())
      {
        double weight = values.JxW(q) / cell->measure();
        for (unsigned d = 0; d < dim; ++d)
          weight *= legendre[n[d]].value(rule.point(q)[d]);
        moment +=
            weight * (problem.source({values.quadrature_point(q), 0, 0, {}}) - divergences[q]);
      }
      greatest[i == 0 ? 0 : 1] = std::max(greatest[i == 0 ? 0 : 1], std::abs(moment));
    }
  }
  return greatest;
}

TEST_2D_3D(Flux, HasTheMomentsOfTheSource)
{
  for (unsigned seed = 0; seed < 12; ++seed)
  {
    Recipe recipe{seed, seed % 3 == 0 ? Domain::l_shape : Domain::box, Boundary::mixed};
    recipe.degree = 1 + seed % (dim == 2 ? 4 : 3);
    recipe.distortion = seed < 6 ? 0. : 0.15;
    recipe.random_refinements = 4 - dim;
    SCOPED_TRACE(recipe);
    Scenario<dim> s(recipe);
    s.problem.source = [](const Point<dim> &x) { return 1. + x[0] - 2. * x[1]; };
    s.problem.neumann_value = 0.25;
    const Solved<dim> solved(s.mesh, s.problem, recipe.degree);
    for (const FluxSpace space : spaces)
    {
      const auto [mean, others] = imbalance<dim>(solved, s.problem, space);
      EXPECT_LT(others, 1e-9);
      // On other cells than parallelograms no Gauss rule assembles exactly. The means show that
      // defect, and the bound has a term for it.
      EXPECT_LT(mean, recipe.distortion == 0. ? 1e-9 : 1e-3);
    }
  }
}

TEST_2D_3D(Flux, CarriesTheSourceOutThroughTheBoundary)
{
  Forest<dim> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 3);
  refine_randomly(mesh, 1, 0.3);
  Diffusion<dim> problem;
  problem.source = 5.;
  problem.neumann_ids = {1};
  problem.neumann_value = 2.;
  const auto flux = EquilibratedFlux<dim>().estimate(Solved<dim>(mesh, problem, 2), problem).flux;

  double outflow = 0.;
  for (unsigned id = 0; id < 2 * dim; ++id)
    outflow += flux->boundary_integral(id);
  EXPECT_NEAR(outflow, 5., 1e-10);
  EXPECT_NEAR(flux->boundary_integral(1), -2., 1e-12);
  EXPECT_THAT(refusal([&] { flux->boundary_integral(9); }), ::testing::HasSubstr("id 9"));
}
} // namespace
} // namespace hypercircle::testing
