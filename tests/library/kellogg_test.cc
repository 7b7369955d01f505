// Kellogg's checkerboard with the exponent 0.1. It needs more levels than p4est has, so this test
// solves it on a serial triangulation.

#include "support/dimensions.h" // First, since deal.II's macro Assert breaks GoogleMock's headers.

#include "driver/models/diffusion/diffusion_cell.h"
#include "driver/solvers/error/true_error.h"
#include "support/discrete.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/vector_tools_boundary.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;

constexpr double exponent = 0.1;
constexpr double angle = M_PI * exponent / 4.;

double exact(const Point<2> &p)
{
  const double sum = p[0] + p[1];
  const double difference = p[1] - p[0];
  return std::pow(p.norm(), exponent) *
         (p[0] * p[1] > 0.
              ? std::copysign(std::sin(angle), sum) *
                    std::cos(exponent * std::atan2(difference, std::abs(sum)))
              : std::cos(angle) * std::sin(exponent * std::atan2(sum, std::abs(difference))));
}

Vector<double> solve(const DoFHandler<2> &dof_handler, const Diffusion<2> &problem)
{
  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  VectorTools::interpolate_boundary_values(dof_handler, 0,
                                           ScalarFunctionFromFunctionObject<2>(exact), constraints);
  constraints.close();
  DynamicSparsityPattern couplings(dof_handler.n_dofs());
  DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> matrix(pattern);
  Vector<double> load(dof_handler.n_dofs());
  models::DiffusionCell<2> assembler(StaticMappingQ1<2>::mapping, dof_handler.get_fe(), problem, 2);
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    const models::CellSystem part = assembler.assemble(cell);
    constraints.distribute_local_to_global(part.matrix, part.load, part.indices, matrix, load);
  }
  PreconditionSSOR<SparseMatrix<double>> preconditioner;
  preconditioner.initialize(matrix, 1.5);
  Vector<double> solution(load.size());
  SolverControl control(10000, 1e-9);
  SolverCG<Vector<double>>(control).solve(matrix, solution, load, preconditioner);
  constraints.distribute(solution);
  return solution;
}

TEST(Effectivity, OnKelloggsCheckerboardTheRateIsOptimal)
{
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 2, -1., 1.);
  DoFHandler<2> dof_handler(mesh);
  Diffusion<2> problem;
  problem.coefficient = traced<2>(
      [](const auto &p) { return p[0] * p[1] > 0. ? std::pow(std::tan(angle), -2) : 1.; });
  problem.dirichlet_value = resolved(exact, 1.);

  std::vector<std::array<double, 3>> samples;
  for (double next = 2500.; next <= 20000.;)
  {
    dof_handler.distribute_dofs(FE_Q<2>(1));
    const Vector<double> solution = solve(dof_handler, problem);
    const Estimate<2> estimate = EquilibratedFlux<2>().estimate({dof_handler, solution}, problem);
    if (dof_handler.n_dofs() >= next)
    {
      const double error =
          *models::measure<2>({dof_handler, solution}, problem, {{exact}, {}, {}}).error;
      EXPECT_TRUE(estimate.guaranteed);
      EXPECT_GE(estimate.value, error);
      samples.push_back({static_cast<double>(dof_handler.n_dofs()), error, estimate.value / error});
      next *= 2.;
    }
    mark_bulk(mesh, estimate.indicators, 0.5);
    mesh.execute_coarsening_and_refinement();
  }
  const double rate =
      std::log(samples.back()[1] / samples[0][1]) / std::log(samples.back()[0] / samples[0][0]);
  EXPECT_LT(rate, -0.47);
  RecordProperty("rate", std::to_string(rate));
  RecordProperty("levels", static_cast<int>(mesh.n_levels()));
  RecordProperty("unknowns, error, effectivity", ::testing::PrintToString(samples));
}
} // namespace
} // namespace hypercircle::testing
