// A reconstruction of several columns gives each what it would get alone.

#include "bounds/upper_bound.h"
#include "equations/diffusion/input.h"
#include "equations/diffusion/scalar_equation.h"
#include "support/dimensions.h"
#include "support/scenario.h"

#include <deque>

namespace hypercircle::testing::columns
{
namespace
{
void expect_equal(const internal::Mesh &mesh, const internal::CellData &a,
                  const internal::CellData &b)
{
  const double size = mesh.ranks.max(b.largest());
  EXPECT_GT(size, 0.);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (unsigned i = 0; i < a.width(cell); ++i)
      ASSERT_NEAR(a[cell][i], b[cell][i], 1e-11 * size);
}

/// Three fields on one mesh, each with data of its own.
template <int dim>
void check_columns(const Recipe &recipe)
{
  using namespace internal;
  SCOPED_TRACE(::testing::PrintToString(recipe));
  const Scenario<dim> scenario(recipe);
  std::deque<Interpolant<dim>> functions;
  std::deque<Diffusion<dim>> given;
  for (unsigned k = 1; k <= 3; ++k)
  {
    functions.emplace_back(scenario.mesh, scenario.discretization,
                           [k](const dealii::Point<dim> &x) { return std::sin(k * x[1]); });
    given.emplace_back(scenario.problem).source = k;
    given.back().neumann_value = 1. - k;
  }

  const Solution<dim> first = functions[0];
  Mesh mesh = extract_mesh(Elements<dim>(first));
  std::deque<FEField> fields;
  std::deque<Problem> problems;
  for (unsigned k = 0; k < 3; ++k)
  {
    const Solution<dim> solution = functions[k];
    fields.push_back(extract_field(Elements<dim>(solution), mesh));
    problems.push_back(extract_problem(mesh, given[k]));
  }

  const FluxReconstruction reconstruct(
      mesh,
      mesh.by_degree([&](const unsigned k) { return HdivSpace::raviart_thomas(mesh.kind, k); }));
  const auto fluxes_of = [&](const Indices &chosen)
  {
    ResidualForms residuals;
    for (const unsigned k : chosen)
      residuals.push_back(scalar_residual(reconstruct, fields[k], problems[k]));
    return equilibrate(reconstruct, residuals);
  };
  const std::vector<EquilibratedRows> all = fluxes_of({0, 1, 2});

  const auto of_nodes = [&](const unsigned k)
  {
    return NodalResiduals(mesh, fields[k], problems[k], reconstruct.patches,
                          [&](const unsigned p) { return Space::nodal(mesh.kind, p + 1); });
  };
  const std::array<NodalResiduals, 3> nodal = {of_nodes(0), of_nodes(1), of_nodes(2)};
  const auto corrections =
      sum_of_patch_solutions(reconstruct.patches, {&nodal[0], &nodal[1], &nodal[2]});

  for (unsigned k = 0; k < 3; ++k)
  {
    expect_equal(mesh, all[k].fluxes[0].sigma, fluxes_of({k})[0].fluxes[0].sigma);
    expect_equal(mesh, corrections[k].values,
                 sum_of_patch_solutions(reconstruct.patches, {&nodal[k]})[0].values);
  }
}

TEST_2D_3D(Ranks, ReconstructSeveralColumnsAsEachAlone)
{
  Recipe recipe;
  recipe.boundary = Boundary::mixed;
  recipe.distortion = 0.1;
  recipe.random_refinements = 1;
  recipe.few_cells = dim == 3;
  check_columns<dim>(recipe);
  if (dim == 3)
    return;
  recipe.max_degree = 3;
  recipe.reaction = 100.;
  check_columns<dim>(recipe);
  recipe.max_degree = 0;
  recipe.cells = Cells::hanging_triangles;
  check_columns<dim>(recipe);
}
} // namespace
} // namespace hypercircle::testing::columns
