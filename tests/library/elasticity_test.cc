// The bounds for elasticity: exactness, equilibrium, the terms, and what they refuse.

#include "equations/elasticity/stress_bound.h"
#include "extraction/mesh/mesh_reader.h"
#include "support/dimensions.h"
#include "support/elastic_scenario.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <gmock/gmock.h>

namespace hypercircle::testing::elasticity
{
namespace
{
using namespace dealii;
using ::testing::HasSubstr;

/// A cube with hanging nodes, and a displacement that is given by formulas.
template <int dim>
struct Block
{
  Block(const unsigned degree, const std::string &displacement)
  {
    make_cube(mesh, 2);
    refine_where<dim>(mesh, [](const Point<dim> &x) { return x.norm() < 0.5; });
    dof_handler.distribute_dofs(FESystem<dim>(FE_Q<dim>(degree), dim));
    values.reinit(dof_handler.n_dofs());
    const Formula<dim> u(displacement + (dim == 3 ? "; 0" : ""));
    VectorTools::interpolate(dof_handler, u, values);
    problem.dirichlet_value = Formula<dim>(u);
    problem.material = LameConstants<dim>{2., 1.};
  }

  Estimate<dim> upper() const
  {
    return EquilibratedFlux<dim>().estimate({dof_handler, values}, problem);
  }
  Estimate<dim> lower() const { return LowerBound<dim>().estimate({dof_handler, values}, problem); }

  void make_free()
  {
    for (unsigned id = 0; id < 2 * dim; ++id)
      problem.neumann_ids.insert(id);
  }

  Triangulation<dim> mesh;
  DoFHandler<dim> dof_handler{mesh};
  Vector<double> values;
  LinearElasticity<dim> problem;
};

template <int dim>
void expect_rounding(const Block<dim> &block)
{
  for (const Estimate<dim> &bound : {block.upper(), block.lower()})
  {
    EXPECT_TRUE(bound.guaranteed) << bound.reason;
    EXPECT_LT(bound.value, 1e-10) << ::testing::PrintToString(bound.terms);
    EXPECT_EQ(bound.warning, "");
  }
}

TEST_2D_3D(Elasticity, ARigidMotionHasNoError)
{
  Block<dim> block(1, "1 - 2*y; 3 + 2*x");
  expect_rounding(block);
  block.make_free();
  expect_rounding(block);
}

TEST_2D_3D(Elasticity, ASolutionInTheSpaceHasNoError)
{
  // The strain has 2 x and 1 on its diagonal.
  Block<dim> block(2, "x^2; y");
  block.problem.source = -8. * Point<dim>::unit_vector(0);
  block.problem.neumann_value =
      Formula<dim>(dim == 2 ? "(8*x + 1) * nx; (4*x + 3) * ny"
                            : "(8*x + 1) * nx; (4*x + 3) * ny; (4*x + 1) * nz");
  block.problem.pressure = -1.;
  block.problem.neumann_ids = {1};
  block.problem.roller_ids = {0, 2};
  expect_rounding(block);
  block.problem.neumann_ids = {1, 3};
  expect_rounding(block);

  const Estimate<dim> bound = block.upper();
  const Point<dim> centre = block.mesh.begin_active()->center();
  Point<dim> middle;
  for (unsigned d = 0; d < dim; ++d)
    middle[d] = 0.5;
  EXPECT_NEAR(bound.stress[0]->values(0, {middle})[0][0], 8. * centre[0] + 2., 1e-11);
  EXPECT_NEAR(bound.stress[1]->boundary_integral(2), -6., 1e-11);
}

TEST(Elasticity, TheBoundCoversWhatLeavesACurvedRoller)
{
  // u_r = r - 1 / r needs no load but a pressure on the outer circle, so its residual vanishes. On
  // a roller the solution is zero. The energy of u_r is 27 pi for lambda = mu = 1.
  Triangulation<2> mesh;
  GridGenerator::hyper_shell(mesh, {}, 1., 2., 12, true);
  mesh.refine_global(2);
  DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(FESystem<2>(FE_Q<2>(3), 2));
  const MappingQ<2> mapping(3);
  Vector<double> values(dof_handler.n_dofs());
  VectorTools::interpolate(mapping, dof_handler,
                           Formula<2>("x - x / (x^2 + y^2); y - y / (x^2 + y^2)"), values);
  LinearElasticity<2> problem;
  problem.material = LameConstants<2>{1., 1.};
  problem.roller_ids = {1};

  const Estimate<2> bound = EquilibratedFlux<2>().estimate({mapping, dof_handler, values}, problem);
  EXPECT_TRUE(bound.guaranteed) << bound.reason;
  EXPECT_GT(bound.value, std::sqrt(27. * numbers::PI));

  problem.roller_ids = {0};
  for (const auto &face : mesh.active_face_iterators())
    if (face->at_boundary())
      face->set_boundary_id(0);
  EXPECT_THAT(EquilibratedFlux<2>().estimate({mapping, dof_handler, values}, problem).reason,
              HasSubstr("do not lie on one circle"));
}

TEST(Elasticity, PlaneStressLetsThePlateContract)
{
  Block<2> block(1, "x; -y / 4");
  block.problem.plane_stress = true;
  block.problem.roller_ids = {0, 2};
  block.problem.neumann_ids = {1, 3};
  block.problem.neumann_value = Formula<2>("5 * nx; 0");
  block.problem.material = EngineeringConstants<2>{5., 0.25};
  expect_rounding(block);
  block.problem.material = LameConstants<2>{2., 2.};
  expect_rounding(block);
}

TEST_2D_3D(Elasticity, TheStressIsInEquilibriumAndSymmetricInTheMean)
{
  Recipe recipe;
  recipe.distortion = 0.03;
  recipe.random_refinements = 1;
  recipe.few_cells = dim == 3;
  Scenario<dim> s(recipe, MPI_COMM_SELF);
  LinearElasticity<dim> problem;
  problem.source = Point<dim>::unit_vector(1);
  s.discretization.solver_tolerance = 1e-14;
  s.discretization.quadrature_spacing = 0.1;
  for (s.discretization.degree = 1; s.discretization.degree <= 2; ++s.discretization.degree)
  {
    const SolvedSolid<dim> solved(s.mesh, problem, s.discretization);
    const Estimate<dim> bound = EquilibratedFlux<dim>().estimate(solved, problem);
    const FE_Q<dim> fe(1);
    FEValues<dim> points(fe, QGauss<dim>(5), update_JxW_values);
    for (const auto &cell : s.mesh.active_cell_iterators())
    {
      points.reinit(cell);
      Tensor<2, dim> mean;
      for (unsigned i = 0; i < dim; ++i)
      {
        const auto &unit_points = points.get_quadrature().get_points();
        const auto row = bound.stress[i]->values(cell->active_cell_index(), unit_points);
        for (const unsigned q : points.quadrature_point_indices())
          mean[i] += points.JxW(q) / cell->measure() * row[q];
        EXPECT_THAT(bound.stress[i]->divergences(cell->active_cell_index(), unit_points),
                    ::testing::Each(::testing::DoubleNear(i == 1 ? -1. : 0., 1e-6)));
      }
      EXPECT_LT((mean - transpose(mean)).norm(), 1e-7);
    }
  }
}

TEST(Elasticity, TheFluxAndSkewTermsMeasureTheStress)
{
  Block<2> block(1, "0; 0");
  block.problem.source = Point<2>(1., 2.);
  const SolvedSolid<2> solved(block.mesh, block.problem, {});
  const Solution<2> solution = solved;
  const Estimate<2> bound = EquilibratedFlux<2>().estimate(solved, block.problem);
  FEValues<2> points(solution.dof_handler.get_fe(), QGauss<2>(5),
                     update_gradients | update_JxW_values);
  std::vector<SymmetricTensor<2, 2>> strains(points.n_quadrature_points);
  double sum = 0.;
  for (const auto &cell : solution.dof_handler.active_cell_iterators())
  {
    points.reinit(cell);
    points[FEValuesExtractors::Vector(0)].get_function_symmetric_gradients(gather_values(solution),
                                                                           strains);
    std::array<double, 2> squares{};
    for (const unsigned q : points.quadrature_point_indices())
    {
      Tensor<2, 2> distance = 2. * strains[q] + 2. * trace(strains[q]) * unit_symmetric_tensor<2>();
      for (unsigned i = 0; i < 2; ++i)
        distance[i] -= bound.stress[i]->values(cell->active_cell_index(),
                                               {points.get_quadrature().point(q)})[0];
      squares[0] += points.JxW(q) *
                    (std::pow(symmetrize(distance).norm(), 2) - std::pow(trace(distance), 2) / 3.) /
                    2.;
      squares[1] += points.JxW(q) * std::pow(distance[0][1] - distance[1][0], 2) / 2.;
    }
    sum += std::pow(std::sqrt(squares[0]) + 3.5576 * std::sqrt(squares[1] / 2.), 2);
  }
  EXPECT_NEAR(bound.value / std::sqrt(sum), 1., 1e-5);
}

/// On one square with 2 mu = 2 and lambda = 0, each datum is orthogonal to all that the stress can
/// hold.
TEST(Elasticity, TheTermsOfTheDataHaveTheirConstants)
{
  Triangulation<2> mesh;
  make_cube(mesh, 1);
  const auto bound_for = [&](const std::function<void(LinearElasticity<2> &)> &change)
  {
    LinearElasticity<2> problem;
    problem.material = LameConstants<2>{0., 1.};
    change(problem);
    return EquilibratedFlux<2>().estimate(SolvedSolid<2>(mesh, problem, {}), problem);
  };
  const Formula<2> cubic("sqrt(7) * (20*y^3 - 30*y^2 + 12*y - 1); 0");
  const double factor = std::hypot(1., 3.5576) / M_SQRT2;
  EXPECT_NEAR(bound_for([&](auto &p) { p.source = cubic; }).value, factor * M_SQRT2 / M_PI, 1e-4);
  EXPECT_NEAR(bound_for(
                  [&](auto &p)
                  {
                    std::tie(p.neumann_value, p.neumann_ids) =
                        std::pair(VectorDatum<2>(cubic), std::set<types::boundary_id>{1});
                  })
                  .value,
              factor / std::sqrt(M_PI * std::tanh(M_PI)), 1e-4);

  // Where the material jumps, the distance of the two stresses is that for the true material.
  const Estimate<2> layered = bound_for(
      [&](auto &p)
      {
        p.material = LameConstants<2>{0., Formula<2>("1 + (y > 0.5)")};
        p.dirichlet_value = Formula<2>("x; 0");
      });
  const QIterated<2> rule(QGauss<1>(6), 2);
  const auto first = layered.stress[0]->values(0, rule.get_points());
  const auto second = layered.stress[1]->values(0, rule.get_points());
  double square = 0.;
  for (unsigned q = 0; q < rule.size(); ++q)
  {
    const double two_mu = rule.point(q)[1] > 0.5 ? 4. : 2.;
    const Tensor<2, 2> distance(
        {{first[q][0] - two_mu, first[q][1]}, {second[q][0], second[q][1]}});
    square += rule.weight(q) * std::pow(symmetrize(distance).norm(), 2) / two_mu;
  }
  EXPECT_NEAR(layered.terms.at("flux"), std::sqrt(square), 1e-6);
}

TEST(Elasticity, ARoughMaterialHasALowerBoundAndAnInterval)
{
  // Without a source the displacement is exact, although the layers cut the cells.
  Block<2> block(1, "x; 0");
  block.problem.material = LameConstants<2>{0., Formula<2>("1 + (y > 0.6)")};
  EXPECT_LT(block.lower().value, 1e-12);

  // The inequalities of Korn and Friedrichs bound what a source adds.
  block.problem.source = Point<2>(1e-3, 0.);
  EXPECT_THAT(block.lower().value,
              ::testing::AllOf(::testing::Gt(0.), ::testing::Lt(1e-3 / (M_PI * M_SQRT2))));
  const Solution<2> u(block.dof_handler, block.values);
  const Estimate<2> goal = GoalInterval<2>().estimate(u, block.problem, {}, u);
  EXPECT_GT(goal.terms.at("integration"), 0.);
  EXPECT_LE(std::abs(goal.interval.value().midpoint()), goal.value);
}

/// Steps on a residual that is mere rounding would leave the conforming functions in some of these.
TEST(Elasticity, AnExactDisplacementHasNoLowerBoundWhateverTheRounding)
{
  Block<2> block(1, "x; 0");
  for (unsigned i = 1; i < 120; ++i)
  {
    const std::string height = std::to_string(0.5 + i / 800.);
    block.problem.material = LameConstants<2>{0., Formula<2>("1 + (y > " + height + ")")};
    EXPECT_LT(block.lower().value, 1e-12) << height;
  }
}

/// The patches along the roller cannot bear the load on zero, so some tangential traction is left.
TEST(Elasticity, ATractionOnARollerCounts)
{
  Block<2> block(1, "0; 0");
  block.problem.roller_ids = {2};
  block.problem.source = Point<2>(1., 0.);
  EXPECT_GT(block.upper().terms.at("neumann"), 1e-6);
}

/// Two squares in a row, of which the first is clamped and the second has a defect.
TEST(Elasticity, TheDefectPaysForEachFaceOnItsWay)
{
  Triangulation<2> row;
  GridGenerator::subdivided_hyper_rectangle(row, {2, 1}, {0., 0.}, {2., 1.}, true);
  const Interpolant<2> u(row, 1, 0.);
  const Solution<2> solution = u;
  const internal::Mesh mesh = extract_mesh(internal::Elements<2>(solution));
  std::set<unsigned> roller_ids;
  const auto cost = [&](const internal::Resultant &defect, const double unknown_force = 0.)
  {
    std::vector<internal::StressTerms> cells(2);
    for (unsigned k = 0; k < 2; ++k)
    {
      cells[k].centre = {k + 0.5, 0.5, 0.};
      cells[k].face_bound = 1.;
    }
    cells[1].defect = defect;
    cells[1].unknown_force = unknown_force;
    const internal::Supports supports(mesh, internal::Boundary(mesh, {1, 2, 3}, roller_ids));
    return internal::RigidDefect(supports, cells, 0.).value;
  };
  const double trace = mesh.kind.trace_constant();
  const double root = std::sqrt(12.);
  EXPECT_NEAR(cost({{1., 0., 0.}, {}}), std::hypot(2. * 1.56, 1.56), 1e-12);
  EXPECT_NEAR(cost({{}, {0., 0., 1.}}), root * std::hypot(2. * trace, trace), 1e-12);
  const double between = 1.56 + 0.5 * root * trace;
  const double shear = cost({{0., 1., 0.}, {}});
  EXPECT_NEAR(shear, std::hypot(1.56 + 1.5 * root * trace + between, between), 1e-12);
  EXPECT_GE(cost({}, 1.), shear);

  // A roller in place of the clamp takes its share as a traction.
  roller_ids = {0};
  const double on_support = std::hypot(trace, 1.56);
  EXPECT_NEAR(cost({{1., 0., 0.}, {}}), std::hypot(on_support + 1.56, 1.56), 1e-12);
  EXPECT_NEAR(cost({{}, {0., 0., 1.}}), root * std::hypot(on_support + trace, trace), 1e-12);
}

/// Zero is no solution, and the whole error is in one term.
TEST_2D_3D(Elasticity, TheDefectAndTheMisfitBoundAnErrorByThemselves)
{
  // A bar that is pulled by a unit traction, with lambda = 0.
  Block<dim> bar(1, "0; 0");
  bar.problem.material = LameConstants<dim>{0., 0.5};
  bar.make_free();
  bar.problem.neumann_ids.erase(0);
  bar.problem.neumann_value = Formula<dim>(dim == 2 ? "boundary == 1; 0" : "boundary == 1; 0; 0");
  for (const bool is_roller : {false, true})
  {
    if (is_roller)
      bar.problem.roller_ids = {0};
    const Estimate<dim> bound = bar.upper();
    EXPECT_THAT(bound.value, ::testing::AllOf(::testing::Ge(1.), ::testing::Lt(1.5)));
    EXPECT_THAT(bound.warning, HasSubstr("defect"));
    EXPECT_THAT(bar.lower().value, ::testing::AllOf(::testing::Gt(0.7), ::testing::Le(1. + 1e-12)));
  }

  // The least energy for the boundary values (x, y) is 4 lambda + 4 mu.
  Block<dim> block(1, "x; y");
  block.values = 0.;
  const Estimate<dim> bound = block.upper();
  EXPECT_GE(bound.terms.at("dirichlet"), std::sqrt(12.));
  EXPECT_NEAR(bound.value, bound.terms.at("dirichlet"), 1e-12);
}

TEST_2D_3D(Elasticity, RefusesLoadsThatDoNotBalance)
{
  Block<dim> block(1, "0; 0");
  block.make_free();
  block.problem.source = 2. * Point<dim>::unit_vector(0);
  const char *net = dim == 2
                        ? "force is (2, 0), and the net moment about the origin -1."
                        : "force is (2, 0, 0), and the net moment about the origin (0, 1, -1).";
  EXPECT_THAT(refusal([&] { block.upper(); }), HasSubstr(net));
  EXPECT_THAT(refusal([&] { block.lower(); }), HasSubstr(net));

  // A roller bears what is normal to it.
  for (const unsigned id : {2, 0})
  {
    block.make_free();
    block.problem.neumann_ids.erase(id);
    block.problem.roller_ids = {id};
    EXPECT_THAT(refusal([&] { block.upper(); }), HasSubstr(id == 2 ? net : "(accepted)"));
  }
}

TEST(Elasticity, RefusesWhatItDoesNotTake)
{
  const auto refusal_after = [](const std::function<void(LinearElasticity<2> &)> &change)
  {
    Block<2> block(1, "0; 0");
    change(block.problem);
    return refusal([&] { block.upper(); });
  };
  EXPECT_THAT(refusal_after(
                  [](auto &p) {
                    p.material = EngineeringConstants<2>{1., 0.5};
                  }),
              HasSubstr("bulk modulus is not finite"));
  EXPECT_THAT(refusal_after(
                  [](auto &p) {
                    p.material = LameConstants<2>{1., Formula<2>("x - 0.5")};
                  }),
              HasSubstr("shear modulus is not positive"));
  EXPECT_THAT(refusal_after([](auto &p) { p.roller_ids = {7}; }), HasSubstr("roller id 7"));
  EXPECT_THAT(refusal_after([](auto &p) { p.roller_ids = p.neumann_ids = {1}; }),
              HasSubstr("both a Neumann id and a roller id"));
  EXPECT_THAT(refusal_after([](auto &p) { p.pressure = 1.; }), HasSubstr("no Neumann ids"));
  EXPECT_THAT(refusal_after([](auto &p) { p.first_component = 1; }),
              HasSubstr("needs 2 components"));

  const Block<2> block(1, "0; 0");
  EXPECT_THAT(refusal(
                  [&]
                  {
                    EquilibratedFlux<2>(FluxSpace::brezzi_douglas_marini)
                        .estimate({block.dof_handler, block.values}, block.problem);
                  }),
              HasSubstr("flux space RT"));
}

TEST(Elasticity, SaysWhyItIsNotGuaranteed)
{
  Block<2> block(1, "1; 0");
  block.problem.roller_ids = {0};
  EXPECT_THAT(block.upper().reason, HasSubstr("normal component on a roller"));
  block.values = 0.;
  EXPECT_THAT(block.upper().reason, HasSubstr("where it meets a roller"));
}

/// A periodic face holds the rotations, so a shear stress needs no other support.
TEST_2D_3D(Elasticity, APeriodicLayerHasSharpBounds)
{
  for (const bool has_simplices : {false, true})
  {
    Triangulation<dim> mesh;
    (has_simplices ? make_simplex_cube<dim> : make_cube<dim>)(mesh, dim == 2 ? 6 : 3);
    make_periodic(mesh, 0);
    if (!has_simplices)
      refine_where<dim>(mesh, [](const Point<dim> &x) { return x.norm() < 0.4; });
    LinearElasticity<dim> problem;
    for (unsigned id = 2; id < 2 * dim; ++id)
      problem.neumann_ids.insert(id);
    const std::string rest = dim == 2 ? "" : "; 0";
    problem.source = Formula<dim>("0; sin(2*pi*x)" + rest);
    problem.neumann_value = Formula<dim>("0.01 * ny; 0" + rest);
    const SolvedSolid<dim> solved(mesh, problem, {dim == 2 ? 2U : 1U, 1, 1e-12});
    const Estimate<dim> upper = EquilibratedFlux<dim>().estimate(solved, problem);
    EXPECT_TRUE(upper.guaranteed) << upper.reason;
    EXPECT_LT(upper.terms.at("defect"), 0.02 * upper.value);
    EXPECT_THAT(upper.terms.at("flux") / LowerBound<dim>().estimate(solved, problem).value,
                ::testing::AllOf(::testing::Gt(0.9), ::testing::Lt(1.6)));

    problem.neumann_value = Formula<dim>("ny^2; 0" + rest);
    EXPECT_THAT(refusal([&] { EquilibratedFlux<dim>().estimate(solved, problem); }),
                HasSubstr("do not balance"));
  }
}

TEST(Elasticity, TheStepsGoOnWhileStretchedCellsLeaveASkewStress)
{
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_rectangle_with_simplices(mesh, {10, 1}, {}, {200., 1.});
  for (const auto &face : mesh.active_face_iterators())
    if (face->at_boundary())
      face->set_boundary_id(face->center()[0] == 0. ? 0 : 1);
  LinearElasticity<2> problem;
  problem.material = EngineeringConstants<2>{1., 0.};
  problem.neumann_ids = {1};
  problem.neumann_value = Formula<2>("0; nx");
  // Degree 1 locks, so the error has nearly all the energy 4 L^3 of a beam.
  const Estimate<2> upper =
      EquilibratedFlux<2>().estimate(SolvedSolid<2>(mesh, problem, {1, 1, 1e-12}), problem);
  EXPECT_THAT(upper.value / std::sqrt(3.2e7),
              ::testing::AllOf(::testing::Ge(0.99), ::testing::Lt(1.3)));
}

TEST(Elasticity, TheBoundIsSharpWhereTheMaterialJumpsInsideCells)
{
  for (const auto make : {make_cube<2>, make_simplex_cube<2>})
  {
    Triangulation<2> mesh;
    make(mesh, 4);
    if (mesh.all_reference_cells_are_hyper_cube())
      GridTools::distort_random(0.2, mesh);
    LinearElasticity<2> problem;
    problem.material = EngineeringConstants<2>{Formula<2>("if(x < 0.37, 10, 1)"), 0.};
    problem.neumann_ids = {1, 2, 3};
    problem.neumann_value = Formula<2>("boundary == 1; 0");
    // The zero function has the whole energy as its error, which is 0.037 + 0.63.
    const SolvedSolid<2> solved(mesh, problem, {2, 1, 1e-12});
    const Solution<2> solution = solved;
    const Vector<double> zero(solution.dof_handler.n_dofs());
    const Estimate<2> upper =
        EquilibratedFlux<2>().estimate({solution.mapping, solution.dof_handler, zero}, problem);
    EXPECT_TRUE(upper.guaranteed) << upper.reason;
    EXPECT_THAT(upper.value / std::sqrt(0.667),
                ::testing::AllOf(::testing::Ge(1.), ::testing::Lt(1.2)));
  }
}

TEST_2D_3D(Elasticity, TheBoundFollowsTheErrorOfALooseSolver)
{
  Triangulation<dim> mesh;
  (dim == 2 ? make_cube<dim> : make_simplex_cube<dim>)(mesh, dim == 2 ? 16 : 4);
  LinearElasticity<dim> problem;
  problem.source = Point<dim>::unit_vector(1);
  for (unsigned id = 1; id < 2 * dim; ++id)
    problem.neumann_ids.insert(id);
  const SolvedSolid<dim> solved(mesh, problem, {2, 1, 1e-12});
  const Solution<dim> solution = solved;
  const Estimate<dim> tight = EquilibratedFlux<dim>().estimate(solution, problem);
  const double norm =
      std::sqrt(GoalInterval<dim>().estimate(solution, problem).interval.value().midpoint());

  // Half of the solution leaves half of its norm as the error, and a smooth defect in each cell.
  Vector<double> half = gather_values(solution);
  half *= 0.5;
  const Estimate<dim> loose =
      EquilibratedFlux<dim>().estimate({solution.mapping, solution.dof_handler, half}, problem);
  EXPECT_THAT(loose.value / (0.5 * norm), ::testing::AllOf(::testing::Gt(1.), ::testing::Lt(3.)));
  EXPECT_THAT(loose.warning, HasSubstr("defect"));
  EXPECT_EQ(tight.warning, "");
}

TEST_2D_3D(Ranks, GiveTheSameBoundsForElasticity)
{
  for (const unsigned seed : {1, 2, 3})
  {
    Recipe recipe;
    recipe.seed = seed;
    recipe.boundary = Boundary::mixed;
    recipe.random_refinements = 4 - dim;
    recipe.degree = dim == 2 ? 1 + seed % 2 : 1;
    recipe.few_cells = dim == 3;
    if (seed == 3)
    {
      recipe.cells = Cells::simplices;
      recipe.random_refinements = 0;
      recipe.few_cells = false;
    }
    const auto bounds = [&](MPI_Comm communicator, const unsigned n_threads)
    {
      ElasticScenario<dim> s(recipe, communicator);
      const unsigned before = MultithreadInfo::n_threads();
      MultithreadInfo::set_thread_limit(n_threads);
      const SolvedSolid<dim> solved(s.scalar.mesh, s.problem, s.scalar.discretization);
      const Estimate<dim> upper = EquilibratedFlux<dim>().estimate(solved, s.problem);
      const Estimate<dim> lower = LowerBound<dim>().estimate(solved, s.problem);
      MultithreadInfo::set_thread_limit(before);
      EXPECT_GE(upper.value, s.error(solved));
      return std::pair(upper.value, lower.value);
    };
    const auto alone = bounds(MPI_COMM_SELF, 1);
    const auto shared = bounds(MPI_COMM_WORLD, 2);
    EXPECT_NEAR(shared.first / alone.first, 1., 1e-4) << seed;
    EXPECT_NEAR(shared.second / alone.second, 1., 1e-4) << seed;
  }
}
} // namespace
} // namespace hypercircle::testing::elasticity
