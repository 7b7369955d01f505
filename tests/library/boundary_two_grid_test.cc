// The two-grid estimator on curves and surfaces.

#include "support/discrete.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>

#include <gmock/gmock.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;

/// Of the cell means of a function for a constant element, and else of its interpolant.
template <int dim>
Estimate<dim + 1> estimate_on_surface(const Triangulation<dim, dim + 1> &mesh,
                                      const FiniteElement<dim, dim + 1> &fe,
                                      const BoundaryOperator norm,
                                      const std::function<double(const Point<dim + 1> &)> &function,
                                      const unsigned levels = 1, const unsigned mapping_degree = 1)
{
  std::unique_ptr<Mapping<dim, dim + 1>> mapping =
      std::make_unique<MappingQ<dim, dim + 1>>(mapping_degree);
  Quadrature<dim> gauss = QGauss<dim>(3);
  if (!fe.reference_cell().is_hyper_cube())
  {
    mapping = std::make_unique<MappingFE<dim, dim + 1>>(FE_SimplexP<dim, dim + 1>(mapping_degree));
    gauss = QGaussSimplex<dim>(3);
  }
  DoFHandler<dim, dim + 1> dof_handler(mesh);
  dof_handler.distribute_dofs(fe);
  const Quadrature<dim> points =
      fe.degree == 0 ? gauss : Quadrature<dim>(fe.get_unit_support_points());
  FEValues<dim, dim + 1> values(*mapping, fe, points,
                                update_quadrature_points |
                                    (fe.degree == 0 ? update_JxW_values : update_default));
  Vector<double> vector(dof_handler.n_dofs());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      values.reinit(cell);
      Vector<double> local(fe.n_dofs_per_cell());
      for (const unsigned q : values.quadrature_point_indices())
        if (fe.degree > 0)
          local[q] = function(values.quadrature_point(q));
        else
          local[0] +=
              function(values.quadrature_point(q)) * values.JxW(q) /
              std::accumulate(values.get_JxW_values().begin(), values.get_JxW_values().end(), 0.);
      cell->set_dof_values(local, vector);
    }
  return BoundaryTwoGrid<dim + 1>(norm, levels).estimate({*mapping, dof_handler, vector});
}

double smooth_density(const Point<3> &x)
{
  return std::exp(x[0]) * std::sin(2. * x[1] + x[2]);
}

TEST(BoundaryTwoGrid, FallsLikeThreeHalvesOnASphere)
{
  for (const BoundaryOperator norm :
       {BoundaryOperator::single_layer, BoundaryOperator::hypersingular})
  {
    Triangulation<2, 3> mesh;
    GridGenerator::hyper_sphere(mesh);
    mesh.refine_global(3);
    std::array<double, 2> values{};
    for (double &value : values)
    {
      mesh.refine_global();
      const Estimate<3> estimate =
          norm == BoundaryOperator::single_layer
              ? estimate_on_surface<2>(mesh, FE_DGQ<2, 3>(0), norm, smooth_density, 1, 2)
              : estimate_on_surface<2>(mesh, FE_Q<2, 3>(1), norm, smooth_density);
      EXPECT_FALSE(estimate.guaranteed);
      value = estimate.value;
    }
    const double order = std::log2(values[0] / values[1]);
    EXPECT_NEAR(order, 1.5, 0.03);
    RecordProperty(norm == BoundaryOperator::single_layer ? "density" : "potential",
                   std::to_string(order));
  }
}

TEST(BoundaryTwoGrid, HasItsClosedFormOnAnInterval)
{
  // The means of x on the halves of (0, H) are H^3 / 64 from the nearest line, in the squared norm.
  Triangulation<1, 2> mesh;
  GridGenerator::hyper_cube(mesh, 0., 2.);
  mesh.refine_global(1);
  const double expected = std::sqrt(2. * 8. / 64.);
  EXPECT_NEAR(estimate_on_surface<1>(mesh, FE_DGQ<1, 2>(0), BoundaryOperator::single_layer,
                                     [](const Point<2> &x) { return x[0]; })
                  .value,
              expected, 1e-14);
  EXPECT_NEAR(estimate_on_surface<1>(mesh, FE_Q<1, 2>(1), BoundaryOperator::hypersingular,
                                     [](const Point<2> &x) { return x[0] * x[0] / 2.; })
                  .value,
              expected, 1e-14);
}

TEST(BoundaryTwoGrid, IsExactOnPolynomials)
{
  const auto quadratic = [](const Point<3> &x) { return 1. + x[0] * x[1] - 3. * x[1] * x[1]; };
  for (const bool triangles : {false, true})
  {
    Triangulation<2, 3> mesh;
    std::vector<dealii::CellData<2>> cells(triangles ? 2 : 1);
    cells.back().vertices = {3, 2, 1};
    cells[0].vertices = {0, 1, 2, 3};
    cells[0].vertices.resize(triangles ? 3 : 4);
    mesh.create_triangulation({{0., 0., 0.}, {1., 0., 1.}, {0., 1., 0.5}, {1., 1., 1.5}}, cells,
                              {});
    mesh.refine_global(2);
    for (const BoundaryOperator norm :
         {BoundaryOperator::single_layer, BoundaryOperator::hypersingular})
      for (const unsigned degree : {1, 2})
      {
        const auto fe = triangles ? FE_SimplexP<2, 3>(degree).clone() : FE_Q<2, 3>(degree).clone();
        EXPECT_EQ(estimate_on_surface<2>(mesh, *fe, norm, quadratic, 2).value < 1e-12, degree == 2);
      }
  }
}

TEST(BoundaryTwoGrid, RefusesWhatItCannotDo)
{
  using ::testing::HasSubstr;
  Triangulation<2, 3> mesh;
  GridGenerator::hyper_sphere(mesh);
  const auto refusal_of = [&](const BoundaryOperator norm)
  { return refusal([&] { estimate_on_surface<2>(mesh, FE_DGQ<2, 3>(0), norm, smooth_density); }); };
  EXPECT_THAT(refusal_of(BoundaryOperator::single_layer), HasSubstr("uniform refinement"));
  EXPECT_THAT(refusal_of(BoundaryOperator::hypersingular), HasSubstr("continuous element"));
  EXPECT_THAT(refusal([] { return BoundaryTwoGrid<2>(BoundaryOperator::single_layer, 0); }),
              HasSubstr("1 to 4 levels"));
}

TEST(Ranks, AgreeOnASurface)
{
  const auto estimate = [](MPI_Comm communicator)
  {
    parallel::distributed::Triangulation<2, 3> mesh(communicator);
    GridGenerator::hyper_sphere(mesh);
    mesh.refine_global(3);
    const Estimate<3> result = estimate_on_surface<2>(
        mesh, FE_Q<2, 3>(1), BoundaryOperator::hypersingular, smooth_density, 3);
    return std::pair(result.value, mark_bulk(mesh, result.indicators, 0.5));
  };
  const auto [value, n_marked] = estimate(MPI_COMM_SELF);
  EXPECT_THAT(estimate(MPI_COMM_WORLD),
              ::testing::Pair(::testing::DoubleNear(value, 1e-12), n_marked));
}
} // namespace
} // namespace hypercircle::testing
