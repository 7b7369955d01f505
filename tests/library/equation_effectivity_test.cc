// How sharp the bound is for a smooth solution, with Robin conditions, convection, time steps and
// discontinuous elements.

#include "driver/models/diffusion/diffusion_cell.h"
#include "driver/models/diffusion/interior_penalty.h"
#include "driver/solvers/discretization/direct_solver.h"
#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/fe/fe_dgp.h>

namespace hypercircle::testing::equation_effectivity
{
namespace
{
using namespace dealii;
using models::Family;

/// A smooth solution, on about 1,000 unknowns or a few more.
template <int dim>
struct Smooth
{
  /// The mesh has hanging nodes, or else simplices.
  Smooth(const unsigned degree, const bool simplices, const Family family = Family::lagrange,
         const double unknowns = 1000.)
      : mesh(simplices ? static_cast<Triangulation<dim> &>(shared) : forest), discretization{
                                                                                  degree, 1, 1e-14,
                                                                                  family}
  {
    const double per_cube =
        family == Family::lagrange ? std::pow(degree, dim)
        : family == Family::crouzeix_raviart
            ? 3.
            : models::make_elements(reference(simplices), discretization)[0].n_dofs_per_cell() *
                  (simplices ? 4. * dim - 6. : 1.);
    const auto n = static_cast<unsigned>(std::ceil(std::pow(unknowns / per_cube, 1. / dim)));
    (simplices ? make_simplex_cube<dim> : make_cube<dim>)(mesh, n);
    if (!simplices)
      refine_where<dim>(mesh, [](const Point<dim> &x) { return x.norm() < 0.4; });
    problem.dirichlet_value = value;
    problem.neumann_ids = {1, 3};
  }

  static Triangulation<dim> reference(const bool simplices)
  {
    Triangulation<dim> one;
    (simplices ? make_simplex_cube<dim> : make_cube<dim>)(one, 1);
    return one;
  }

  /// Makes f and g fit the other data.
  void complete()
  {
    problem.source = [this](const Location<dim> &x) {
      return (wave * wave + problem.reaction(x)) * value(x) + problem.convection(x) * gradient(x);
    };
    problem.neumann_value = [this](const Location<dim> &x)
    { return gradient(x) * x.normal + problem.robin_coefficient(x) * value(x); };
  }

  double effectivity(const Solution<dim> &solution, const Diffusion<dim> &stated) const
  {
    const Estimate<dim> bound = EquilibratedFlux<dim>().estimate(solution, vouched(stated));
    const double result = bound.value / energy_error(solution, problem, value, gradient);
    EXPECT_TRUE(bound.guaranteed) << bound.reason;
    EXPECT_GE(result, 1.);
    return result;
  }

  double effectivity()
  {
    complete();
    return effectivity(Solved<dim>(mesh, problem, discretization), problem);
  }

  const Tensor<1, dim> wave =
      dim == 2 ? Point<dim>::unit_vector(0) * 3. + Point<dim>::unit_vector(1) * 2.
               : Point<dim>::unit_vector(0) * 2. + Point<dim>::unit_vector(1) * 1.5 +
                     Point<dim>::unit_vector(dim - 1);
  const ScalarField<dim> value = [this](const Point<dim> &x) { return std::sin(wave * x + 0.3); };
  const Gradient<dim> gradient = [this](const Point<dim> &x)
  { return wave * std::cos(wave * x + 0.3); };
  Forest<dim> forest{MPI_COMM_WORLD};
  Shared<dim> shared;
  Triangulation<dim> &mesh;
  models::Discretization discretization;
  Diffusion<dim> problem;
};

/// The greatest result on the degrees 1 and 2 of both kinds of cell.
template <int dim>
void expect_at_most(const double limit, const std::function<double(Smooth<dim> &)> &effectivity)
{
  for (const bool simplices : {false, true})
  {
    double worst = 0.;
    for (const unsigned degree : {1, 2})
    {
      Smooth<dim> smooth(degree, simplices);
      worst = std::max(worst, effectivity(smooth));
    }
    EXPECT_LE(worst, limit) << simplices;
    ::testing::Test::RecordProperty(simplices ? "simplices" : "cubes", std::to_string(worst));
  }
}

TEST_2D_3D(Effectivity, WithRobinFaces)
{
  expect_at_most<dim>(1.1,
                      [](Smooth<dim> &smooth)
                      {
                        double worst = 0.;
                        for (const double alpha : {1e-2, 3., 10., 30., 100., 1e7})
                        {
                          smooth.problem.robin_coefficient = alpha;
                          worst = std::max(worst, smooth.effectivity());
                        }
                        return worst;
                      });
}

TEST_2D_3D(Effectivity, WithConvection)
{
  expect_at_most<dim>(1.2,
                      [](Smooth<dim> &smooth)
                      {
                        // The cell Peclet number |b| h / (2 a) is 0.1 and 0.95.
                        double worst = 0.;
                        for (const double peclet : {0.1, 0.95})
                        {
                          smooth.problem.convection =
                              (2. * peclet / smooth.mesh.begin()->diameter()) *
                              (0.8 * Point<dim>::unit_vector(0) + 0.6 * Point<dim>::unit_vector(1));
                          worst = std::max(worst, smooth.effectivity());
                        }
                        return worst;
                      });
}

TEST_2D_3D(Effectivity, OfATimeStep)
{
  expect_at_most<dim>(1.1,
                      [](Smooth<dim> &smooth)
                      {
                        double worst = 0.;
                        for (const double dt : {1., 1e-2, 1e-4})
                        {
                          smooth.problem.reaction = 1. / dt;
                          smooth.complete();
                          const Solved<dim> solved(smooth.mesh, smooth.problem,
                                                   smooth.discretization);
                          const DiscreteField<dim> old(solved);
                          Diffusion<dim> step = smooth.problem;
                          step.old_solutions = {{solved, 1., 0.}};
                          step.source = [&](const Location<dim> &x)
                          { return smooth.problem.source(x) - old(x) / dt; };
                          worst = std::max(worst, smooth.effectivity(solved, step));
                        }
                        return worst;
                      });
}

TEST_2D_3D(Effectivity, OfDiscontinuousElements)
{
  for (const bool simplices : {false, true})
  {
    double worst = 0.;
    for (unsigned degree = 1; degree <= (simplices ? 2 : 3); ++degree)
      for (const auto scheme :
           {InteriorPenalty::symmetric, InteriorPenalty::incomplete, InteriorPenalty::nonsymmetric})
      {
        Smooth<dim> smooth(degree, simplices, Family::discontinuous);
        smooth.problem.interior_penalty = scheme;
        worst = std::max(worst, smooth.effectivity());
      }
    EXPECT_LE(worst, 1.5) << simplices;
    ::testing::Test::RecordProperty(simplices ? "FE_SimplexDGP" : "FE_DGQ", std::to_string(worst));
  }
}

TEST_2D_3D(Effectivity, OfCompletePolynomialsOnCubes)
{
  for (unsigned degree = 1; degree <= 3; ++degree)
  {
    Smooth<dim> smooth(degree, false, Family::discontinuous, dim == 2 ? 1400. : 2300.);
    smooth.complete();
    DoFHandler<dim> dof_handler(smooth.mesh);
    dof_handler.distribute_dofs(FE_DGP<dim>(degree));
    models::DistributedVector values;
    const Solution<dim> solution(dof_handler, values);
    const models::InteriorPenaltyFaces<dim> faces(solution, smooth.problem);
    models::LinearSystem<dim> system(dof_handler);
    system.assemble(
        [&]
        {
          return [volume = std::make_shared<models::DiffusionCell<dim>>(
                      solution.mapping, dof_handler.get_fe(), smooth.problem, degree + 2),
                  add_faces = faces.assembler()](const auto &cell)
          {
            models::CellSystem part = volume->assemble(cell);
            add_faces(cell->active_cell_index(), part);
            return part;
          };
        },
        [&](DynamicSparsityPattern &pattern) { faces.add_couplings(pattern); });
    values = models::DirectSolver(system.matrix, "").solve(system.load);
    const double effectivity = smooth.effectivity({dof_handler, values}, smooth.problem);
    EXPECT_LE(effectivity, 1.5) << degree;
    ::testing::Test::RecordProperty("FE_DGP " + std::to_string(degree),
                                    std::to_string(effectivity));
  }
}

TEST(Effectivity, OfCrouzeixAndRaviart)
{
  const double effectivity = Smooth<2>(1, true, Family::crouzeix_raviart).effectivity();
  EXPECT_LE(effectivity, 1.5);
  RecordProperty("effectivity", std::to_string(effectivity));
}

TEST(Discontinuous, TheWrongSchemeShowsAsADefect)
{
  Smooth<2> smooth(1, true, Family::discontinuous);
  smooth.complete();
  const Solved<2> solved(smooth.mesh, smooth.problem, smooth.discretization);
  const auto defect = [&]
  { return EquilibratedFlux<2>().estimate(solved, smooth.problem).terms.at("defect"); };
  const double right = defect();
  smooth.problem.interior_penalty = InteriorPenalty::nonsymmetric;
  EXPECT_GT(defect(), 10. * right);
}
} // namespace
} // namespace hypercircle::testing::equation_effectivity
