// Recovery of a flux that the user defines.

#include "support/dimensions.h"
#include "support/scenario.h"

#include "driver/solvers/discretization/assemblers.h"

#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/block_vector.h>
#include <deal.II/lac/trilinos_parallel_block_vector.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;

template <int dim>
using Displacement = std::function<Tensor<1, dim>(const Location<dim> &)>;

/// The interpolant of a vector field, with the degrees of a scalar discretization.
template <int dim>
struct Displaced
{
  Displaced(const Triangulation<dim> &mesh, const models::Discretization &choices,
            const Displacement<dim> &field)
  {
    hp::FECollection<dim> systems;
    const hp::FECollection<dim> scalars = models::make_elements(mesh, choices);
    for (unsigned i = 0; i < scalars.size(); ++i)
      systems.push_back(FESystem<dim>(scalars[i], dim));
    const auto index_of = [&](const CellAccessor<dim> &cell)
    { return random_degree(cell.id(), choices) - choices.degree; };
    for (unsigned c = 0; c < dim; ++c)
    {
      auto part = std::make_unique<Interpolant<dim>>(
          mesh, systems, index_of, [&](const Location<dim> &x) { return field(x)[c]; },
          choices.mapping_degree);
      if (c == 0)
        whole = std::move(part);
      else
        for (const auto &cell : whole->dof_handler.active_cell_iterators())
          if (!cell->is_artificial())
          {
            std::vector<types::global_dof_index> indices(cell->get_fe().n_dofs_per_cell());
            cell->get_dof_indices(indices);
            for (unsigned i = 0; i < indices.size(); ++i)
              if (cell->get_fe().system_to_component_index(i).first == c)
                whole->values[indices[i]] = part->values[indices[i]];
          }
    }
  }

  operator Solution<dim>() const { return *whole; }
  std::unique_ptr<Interpolant<dim>> whole;
};

template <int dim>
SymmetricTensor<4, dim> hooke(const double lambda = 3.)
{
  return lambda * outer_product(unit_symmetric_tensor<dim>(), unit_symmetric_tensor<dim>()) +
         2. * identity_tensor<dim>();
}

template <int dim>
FluxProblem<dim> elasticity()
{
  FluxProblem<dim> problem;
  problem.flux = [c = hooke<dim>()](const State<dim> &state)
  { return c * state.symmetric_gradient(); };
  problem.weight = invert(hooke<dim>());
  return problem;
}

template <int dim>
Tensor<1, dim> bend(const Location<dim> &x)
{
  Tensor<1, dim> u;
  for (unsigned d = 0; d < dim; ++d)
    u[d] = std::sin(x[d] + 2. * x[(d + 1) % dim]);
  return u;
}

template <int dim>
std::map<std::string, Estimate<dim>> recover(const Solution<dim> &solution,
                                             const FluxProblem<dim> &problem)
{
  std::map<std::string, Estimate<dim>> results;
  for (const std::string name : {"averaging", "projection", "face-patch", "patch-recovery"})
    if (name == "face-patch" ||
        (name == "patch-recovery" ? !problem.quadrature
                                  : solution.dof_handler.get_fe_collection().max_degree() == 1))
      results[name] = dynamic_cast<const RecoveryEstimator<dim> &>(*make_estimator<dim>(name))
                          .estimate(solution, problem);
  return results;
}

/// Each material is two cells thick.
template <int dim>
struct Thick : Scenario<dim>
{
  explicit Thick(const Recipe &recipe, MPI_Comm communicator = MPI_COMM_WORLD)
      : Scenario<dim>(recipe, communicator)
  {
    if (recipe.domain == Domain::two_materials)
      this->mesh.refine_global(1);
  }
};

/// Hanging nodes on distorted cubes, on simplices, with two materials, and with several degrees.
std::vector<Recipe> recovery_recipes(const unsigned dim)
{
  std::vector<Recipe> recipes(4, {5, Domain::box, Boundary::mixed, 1, 1, 0.1, 4 - dim});
  recipes[1].cells = dim == 2 ? Cells::hanging_triangles : Cells::simplices;
  recipes[2].domain = Domain::two_materials;
  recipes[2].distortion = 0.;
  recipes[3].max_degree = 2;
  return recipes;
}

TEST_2D_3D(GivenFlux, IsExactOnRigidMotionsAndConstantStresses)
{
  Tensor<2, dim> rotation, stretch;
  for (unsigned i = 0; i < dim * dim; ++i)
    stretch[i / dim][i % dim] = std::cos(i * i);
  rotation = stretch - transpose(stretch);
  for (const Recipe &recipe : recovery_recipes(dim))
    for (const Tensor<2, dim> &gradient : {rotation, stretch})
    {
      SCOPED_TRACE(recipe);
      const Thick<dim> s(recipe);
      FluxProblem<dim> problem = elasticity<dim>();
      problem.neumann_ids = s.problem.neumann_ids;
      problem.neumann_value = [&](const Location<dim> &x)
      { return hooke<dim>() * symmetrize(gradient) * x.normal; };
      const Displaced<dim> u(s.mesh, s.discretization,
                             [&](const Location<dim> &x) { return gradient * x + stretch[0]; });
      for (const auto &[name, estimate] : recover<dim>(u, problem))
      {
        EXPECT_LT(estimate.value, 1e-10) << name;
        EXPECT_FALSE(estimate.guaranteed);
      }
      problem.neumann_value = stretch[1];
      for (const auto &[name, estimate] : recover<dim>(u, problem))
        EXPECT_EQ(estimate.value > 1e-2, name != "patch-recovery")
            << name << " and a wrong traction";
    }
}

TEST_2D_3D(GivenFlux, OfDiffusionGivesWhatDiffusionGives)
{
  for (Recipe recipe : recovery_recipes(dim))
  {
    SCOPED_TRACE(recipe);
    recipe.distortion = 0.;
    Thick<dim> s(recipe);
    s.problem.coefficient = 3.;
    const Interpolant<dim> u = s.interpolate(s.value);
    FluxProblem<dim> problem;
    problem.flux = [](const State<dim> &state) { return 3. * state.gradients[0]; };
    problem.weight = Tensor<2, dim>(unit_symmetric_tensor<dim>()) / 3.;
    problem.neumann_ids = s.problem.neumann_ids;
    problem.neumann_value = s.problem.neumann_value;
    for (const auto &[name, estimate] : recover<dim>(u, problem))
      if (const double expected = make_estimator<dim>(name)->estimate(u, s.problem).value;
          name != "projection")
        EXPECT_NEAR(estimate.value, expected, 1e-9 * expected) << name;
      else // It meets the Neumann value here, as the average does.
        EXPECT_THAT(estimate.value,
                    ::testing::AllOf(::testing::Gt(expected),
                                     ::testing::Lt(Averaging<dim>().estimate(u, problem).value)));
  }
}

TEST_2D_3D(GivenFlux, MayBeStoredAtQuadraturePoints)
{
  for (Recipe recipe : recovery_recipes(dim))
  {
    SCOPED_TRACE(recipe);
    recipe.distortion = 0.;
    const Thick<dim> s(recipe);
    const Displaced<dim> u(s.mesh, s.discretization, bend<dim>);
    FluxProblem<dim> problem = elasticity<dim>();
    problem.neumann_ids = s.problem.neumann_ids;
    const auto expected = recover<dim>(u, problem);

    const bool has_simplices = recipe.cells != Cells::cubes;
    problem.quadrature = models::gauss_rule<dim>(has_simplices, has_simplices ? 1 : 3);
    std::vector<std::vector<SymmetricTensor<2, dim>>> strains(s.mesh.n_active_cells());
    for (const auto &cell : u.whole->dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        FEValues<dim> values(*u.whole->mapping, cell->get_fe(), *problem.quadrature,
                             update_gradients);
        values.reinit(cell);
        auto &own = strains[cell->active_cell_index()];
        own.resize(values.n_quadrature_points);
        values[FEValuesExtractors::Vector(0)].get_function_symmetric_gradients(u.whole->values,
                                                                               own);
      }
    problem.flux = [&](const State<dim> &state)
    { return hooke<dim>() * strains[state.cell->active_cell_index()].at(state.quadrature_point); };
    for (const auto &[name, estimate] : recover<dim>(u, problem))
      EXPECT_NEAR(estimate.value, expected.at(name).value, 1e-9 * estimate.value) << name;
  }
}

TEST(GivenFlux, LetsTheStressJumpBetweenMaterials)
{
  Triangulation<2> mesh;
  make_cube(mesh, 4);
  for (const auto &cell : mesh.active_cell_iterators())
    cell->set_material_id(cell->center()[0] < 0.5 ? 1 : 10);
  FluxProblem<2> problem;
  problem.flux = [](const State<2> &state)
  { return 1. * state.material * state.vector_gradient(); };
  // A pull along the interface is in equilibrium, and one across it is not.
  for (const unsigned d : {0, 1})
    for (const auto &[name, estimate] : recover<2>(
             Displaced<2>(mesh, {1}, [&](const Location<2> &x) { return x[d] * Point<2>(1., 1.); }),
             problem))
      EXPECT_EQ(estimate.value > 1e-11, d == 0 && name == "face-patch") << name;
}

TEST(GivenFlux, SkipsCellsWithoutUnknowns)
{
  const auto estimate = [](const bool with_empty_cells)
  {
    Triangulation<2> mesh;
    const double width = with_empty_cells ? 2. : 1.;
    GridGenerator::subdivided_hyper_rectangle(mesh, {with_empty_cells ? 8U : 4U, 4U}, {0., 0.},
                                              {width, 1.}, true);
    const Interpolant<2> u(
        mesh, hp::FECollection<2>(FESystem<2>(FE_Q<2>(1), 2), FESystem<2>(FE_Nothing<2>(), 2)),
        [](const CellAccessor<2> &cell) { return cell.center()[0] > 1. ? 1 : 0; },
        [](const Location<2> &x) { return bend(x)[0]; });
    FluxProblem<2> problem = elasticity<2>();
    if (!with_empty_cells)
      problem.neumann_ids = {1};
    return recover<2>(u, problem);
  };
  const auto expected = estimate(false);
  for (const auto &[name, result] : estimate(true))
    EXPECT_NEAR(result.value, expected.at(name).value, 1e-10) << name;
}

TEST(GivenFlux, RefusesWhatDoesNotFit)
{
  using ::testing::HasSubstr;
  Triangulation<2> mesh;
  make_cube(mesh, 3);
  const Displaced<2> u(mesh, {1}, bend<2>);
  const auto refusal_of = [&](const std::function<void(FluxProblem<2> &)> &change,
                              const RecoveryEstimator<2> &estimator = Averaging<2>())
  {
    FluxProblem<2> problem = elasticity<2>();
    change(problem);
    return refusal([&] { estimator.estimate(u, problem); });
  };
  using P = FluxProblem<2>;
  EXPECT_THAT(refusal_of([](P &p) { p.flux = {}; }), HasSubstr("FluxProblem::flux"));
  EXPECT_THAT(refusal_of([](P &p) { p.flux = Tensor<1, 2>(); }), HasSubstr("FluxProblem::weight"));
  EXPECT_THAT(refusal_of([](P &p) { p.flux = NAN * unit_symmetric_tensor<2>(); }),
              HasSubstr("not finite"));
  EXPECT_THAT(refusal_of([](P &p) { p.weight = hooke<2>(-2.); }), HasSubstr("positive definite"));
  EXPECT_THAT(refusal_of([](P &p) { p.weight = 0.; }), HasSubstr("positive definite"));
  EXPECT_THAT(refusal_of([](P &p) { p.neumann_value = 1.; }), HasSubstr("neumann_value"));
  EXPECT_THAT(refusal_of([](P &p) { p.neumann_ids = {9}; }), HasSubstr("Neumann id 9"));
  EXPECT_THAT(refusal_of([](P &p) { p.quadrature = QGaussSimplex<2>(2); }), HasSubstr("no rule"));
  EXPECT_THAT(refusal_of([](P &p) { p.quadrature = QGauss<2>(2); }, PatchRecovery<2>()),
              HasSubstr("stored"));
  EXPECT_THAT(refusal(
                  [&] {
                    Averaging<2>().estimate(Solution<2>(u, FEValuesExtractors::Scalar(0)),
                                            elasticity<2>());
                  }),
              HasSubstr("all components"));

  DoFHandler<2> mixed(mesh);
  mixed.distribute_dofs(FESystem<2>(FE_Q<2>(2), 2, FE_DGP<2>(1), 1));
  const BlockVector<double> blocks(std::vector<types::global_dof_index>{mixed.n_dofs() - 27, 27});
  EXPECT_EQ(FacePatch<2>().estimate({mixed, blocks}, elasticity<2>()).value, 0.);
  EXPECT_THAT(refusal(
                  [&] {
                    PatchRecovery<2>().estimate({mixed, blocks}, elasticity<2>());
                  }),
              HasSubstr("not continuous Lagrange elements. Choose from face-patch."));
  EXPECT_THAT(refusal(
                  [&] {
                    Projection<2>().estimate({mixed, blocks}, elasticity<2>());
                  }),
              HasSubstr("degrees above 1"));
}

TEST_2D_3D(Ranks, AgreeOnAGivenFlux)
{
  for (Recipe recipe : recovery_recipes(dim))
  {
    SCOPED_TRACE(recipe);
    recipe.cells = recipe.cells == Cells::cubes ? Cells::cubes : Cells::simplices;
    const auto estimate = [&](MPI_Comm communicator)
    {
      const Thick<dim> s(recipe, communicator);
      FluxProblem<dim> problem = elasticity<dim>();
      problem.neumann_ids = s.problem.neumann_ids;
      return recover<dim>(Displaced<dim>(s.mesh, s.discretization, bend<dim>), problem);
    };
    const auto expected = estimate(MPI_COMM_SELF);
    for (const auto &[name, result] : estimate(MPI_COMM_WORLD))
      EXPECT_NEAR(result.value, expected.at(name).value, 1e-9 * result.value) << name;
  }
}

TEST(Ranks, ReadBlockVectors)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 4);
  refine_randomly(mesh, 1, 0.3);
  const Displaced<2> u(mesh, {1}, bend<2>);
  DoFHandler<2> by_blocks(mesh);
  by_blocks.distribute_dofs(u.whole->dof_handler.get_fe());
  DoFRenumbering::component_wise(by_blocks);
  const IndexSet &owned = by_blocks.locally_owned_dofs();
  TrilinosWrappers::MPI::BlockVector blocks(
      {owned.get_view(0, owned.size() / 2), owned.get_view(owned.size() / 2, owned.size())},
      MPI_COMM_WORLD);
  Vector<double> values(8);
  auto twin = by_blocks.begin_active();
  for (const auto &cell : u.whole->dof_handler.active_cell_iterators())
  {
    if (cell->is_locally_owned())
    {
      cell->get_dof_values(u.whole->values, values);
      twin->set_dof_values(values, blocks);
    }
    ++twin;
  }
  blocks.compress(VectorOperation::insert);
  const auto expected = recover<2>(u, elasticity<2>());
  for (const auto &[name, result] : recover<2>({by_blocks, blocks}, elasticity<2>()))
    EXPECT_NEAR(result.value, expected.at(name).value, 1e-12) << name;
}
} // namespace
} // namespace hypercircle::testing
