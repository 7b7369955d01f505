// Each term and constant of the two bounds against its value in closed form, mostly on one cell.
// A random problem seldom notices a term that is halved, since the others make up for it.

#include "bounds/upper_bound.h"
#include "equations/diffusion/convection.h"
#include "equations/diffusion/input.h"
#include "equations/diffusion/scalar_equation.h"
#include "equations/diffusion/scalar_terms.h"
#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::testing::terms
{
namespace
{
using dealii::Point;
using internal::infinity;
using internal::pi;

// The monic Legendre polynomials of [-1, 1], moved to [0, 1]. Each vanishes at the points of the
// Gauss rule of its degree, and is orthogonal to lower degrees.
const std::string w3 = "((2*x - 1)^3 - 0.6 * (2*x - 1))";
const std::string w5 = "((2*y - 1)^5 - 10/9 * (2*y - 1)^3 + 5/21 * (2*y - 1))";
const double w3_norm = 0.4 / std::sqrt(7.);
const double w5_norm = 8. / 63. / std::sqrt(11.);
const std::string wave = "sin(1e9 * (x + y))"; // Only its range can be known.

const double poincare = std::sqrt(2.) / pi; // Of the unit square, by its diameter.
const double trace = 1. / std::sqrt(pi * std::tanh(pi));

::testing::Matcher<double> is_near(const double value, const double share = 1e-4)
{
  return ::testing::DoubleNear(value, share * std::abs(value));
}

/// A problem on the unit cube, with u_h = slope * x.
template <int dim>
struct Case
{
  explicit Case(const unsigned n = 1, const bool simplices = false)
  {
    (simplices ? make_simplex_cube<dim> : make_cube<dim>)(mesh, n);
  }

  /// u = 0 at x = 0, the flux @p g at x = 1, and none through the other sides.
  void make_rod(const std::string &g)
  {
    for (unsigned id = 1; id < 2 * dim; ++id)
      problem.neumann_ids.insert(id);
    problem.neumann_value = Formula<dim>("if(boundary == 1, " + g + ", 0)");
  }

  void stretch(const double length)
  {
    dealii::GridTools::transform([=](Point<dim> x) { return x[0] *= length, x; }, mesh);
  }

  const Interpolant<dim> &solution()
  {
    u.emplace(mesh, 1, [&](const Point<dim> &x) { return slope * x[0]; });
    if (mapping_degree > 1)
      u->mapping = std::make_unique<dealii::MappingQ<dim>>(mapping_degree);
    return *u;
  }
  Estimate<dim> upper() { return EquilibratedFlux<dim>().estimate(solution(), problem); }
  double term(const std::string &name) { return upper().terms.at(name); }
  double lower() { return LowerBound<dim>().estimate(solution(), problem).value; }

  dealii::Triangulation<dim> mesh;
  Diffusion<dim> problem;
  double slope = 0.;
  unsigned mapping_degree = 1;
  std::optional<Interpolant<dim>> u;
};

/// The steps of the upper bound, for tests that change what passes between them.
template <int dim>
struct Steps
{
  explicit Steps(Case<dim> &c)
      : solution(c.solution()), input(internal::Elements<dim>(solution), c.problem, true),
        reconstruct(input.mesh,
                    input.mesh.by_degree(
                        [&](const unsigned k)
                        { return internal::HdivSpace::raviart_thomas(input.mesh.kind, k); })),
        residual(scalar_residual(reconstruct, input.solution, input.problem))
  {
    std::vector<internal::FluxColumn> columns;
    columns.emplace_back(residual->columns[0], reconstruct.spaces);
    rows = reconstruct(std::move(columns));
  }

  /// For the defects of a unit source. A lifting is tried unless the result is @p negligible.
  double defect(const double negligible, const bool is_unknown = false) const
  {
    const internal::FluxResiduals &residuals = rows.residuals[0];
    internal::ZeroedVector<internal::CellTerms> cells(input.mesh.n_owned);
    for (unsigned k = 0; k < cells.size(); ++k)
      cells[k].defect = cells[k].unknown_defect = residuals.cells[k].least_determinant;
    return (is_unknown ? internal::unknown_defect_term : internal::defect_term)(residuals, cells,
                                                                                negligible);
  }

  const Solution<dim> solution;
  internal::Input input;
  const internal::FluxReconstruction reconstruct;
  const std::unique_ptr<const internal::ResidualForm> residual;
  internal::EquilibratedRows rows;
};

TEST(Terms, AddUpToTheBound)
{
  Case<2> c;
  c.make_rod("y^3");
  c.problem.source = Formula<2>("x^2 + " + wave);
  c.problem.dirichlet_value = Formula<2>("y");
  const Estimate<2> bound = c.upper();
  double sum = 0.;
  for (const char *name : {"flux", "oscillation", "neumann", "integration", "defect"})
  {
    EXPECT_GT(bound.terms.at(name), 1e-3) << name;
    sum += bound.terms.at(name);
  }
  EXPECT_THAT(bound.value, is_near(std::hypot(sum, bound.terms.at("dirichlet")), 1e-12));
}

TEST(Terms, OfTheFluxAreTheDistanceFromIt)
{
  // For f = 1 on a rod, u_h = x / 2 is Galerkin's solution, and sigma = x - 1 the true flux.
  for (const bool is_box : {true, false})
  {
    Case<2> c;
    c.make_rod("0");
    c.problem.source = 1.;
    c.problem.coefficient = Formula<2>(is_box ? "1" : "1 + 1e-9 * x");
    c.slope = 0.5;
    EXPECT_THAT(c.term("flux"), is_near(1. / std::sqrt(12.)));
  }

  // With 1 <= a <= 3 and sigma = -1, the square is at most 3 u'^2 - 2 u' + 1 / 1.
  Case<2> c;
  c.make_rod("1");
  c.problem.coefficient = Formula<2>("2 + " + wave);
  c.slope = 0.5;
  EXPECT_THAT(c.term("flux"), is_near(std::sqrt(0.75)));
}

TEST(Terms, OfTheFluxCoverWhatTheRuleMissesOfTheJacobian)
{
  // On the cell |y| < x with x > tip, y / x is bilinear. Without data it is the error.
  for (const double tip : {1e-1, 1e-2, 1e-4, 1e-9})
  {
    Case<2> c;
    dealii::GridTools::transform(
        [&](const Point<2> &unit)
        { return (tip + (1. - tip) * unit[0]) * Point<2>(1., 2. * unit[1] - 1.); },
        c.mesh);
    c.problem.neumann_ids = {0, 1, 2, 3};
    const Interpolant<2> u(c.mesh, 1, Formula<2>("y / x"));
    const double error = std::sqrt(-8. / 3. * std::log(tip));
    const double flux = EquilibratedFlux<2>().estimate(u, c.problem).terms.at("flux");
    EXPECT_GE(flux, error) << tip;
    EXPECT_TRUE(tip < 1e-3 || flux < 1.05 * error) << tip << ": " << flux / error;
    EXPECT_LE(LowerBound<2>().estimate(u, c.problem).value, error) << tip;
  }
}

TEST_2D_3D(Terms, OfOscillationAreThoseOfPoincare)
{
  Case<dim> c;
  c.stretch(3.);
  c.problem.coefficient = 4.;
  c.problem.source = Formula<dim>("(2*y - 1)^3 - 0.6 * (2*y - 1)");
  const double source = std::sqrt(3.) * w3_norm;
  EXPECT_THAT(c.upper().value, is_near(std::sqrt(8. + dim) / pi * source / 2.));

  // A cell that need not be convex has the constant of the reference cell, times its longest side.
  c.mesh.begin()->vertex(1)[0] += 1e-7;
  for (c.mapping_degree = 4 - dim; c.mapping_degree <= 2; ++c.mapping_degree)
    EXPECT_THAT(c.term("oscillation"), is_near(3. / pi * source / 2.));
}

TEST(Terms, OfOscillationCoverAJumpAndAMissedDivergence)
{
  Case<2> c;
  c.problem.source = Formula<2>("if(x < 0.5, -1, 1)"); // A line takes 3 / 4 of its square.
  EXPECT_THAT(c.term("oscillation"), is_near(poincare / 2., 1e-3));

  c.problem.reaction = 1e-9;
  EXPECT_THAT(c.term("oscillation"), is_near(poincare / 2., 1e-3));
  c.problem.reaction = 0.;

  // The reconstruction itself misses the divergence by rounding only.
  c.problem.source = 0.;
  Steps<2> steps(c);
  steps.rows.fluxes[0].cells[0].rest = 1.;
  const auto terms = steps.residual->upper_terms(steps.reconstruct, steps.rows);
  EXPECT_THAT(bound_from_above(steps.reconstruct.patches, *steps.residual, *terms).bound.residual,
              is_near(1. / pi));
}

TEST(Terms, OfNeumannDataAreThoseOfTheTraceInequality)
{
  const std::string g = "(2*y - 1)^3 - 0.6 * (2*y - 1)";
  Case<2> box;
  box.stretch(3.);
  box.make_rod(g);
  EXPECT_THAT(box.term("neumann"), is_near(trace * std::sqrt(9. / 3.) * w3_norm));

  box.make_rod("if(y < 0.5, -1, 1)");
  EXPECT_THAT(box.term("neumann"), is_near(trace * std::sqrt(9. / 3.) / 2., 1e-3));

  // Gershgorin's circles give |J|^2 <= 1, 3 or 5, by the corner that comes first.
  Case<2> triangles(1, true);
  triangles.make_rod(g);
  const double constant = std::sqrt(1. / (pi * pi) + std::sqrt(2.) / pi);
  EXPECT_THAT(std::pow(triangles.term("neumann") / (constant * w3_norm), 2) / 2.,
              ::testing::AnyOf(is_near(1.), is_near(3.)));
}

TEST(Terms, OfALargeReactionAreTheResidualOverItsRoot)
{
  Case<2> c;
  c.problem.reaction = 1e8;
  for (const auto &[source, norm] :
       std::map<std::string, double>{{"1", 1.}, {"2*x - 1", 1. / std::sqrt(3.)}, {w3, w3_norm}})
  {
    c.problem.source = Formula<2>(source);
    EXPECT_THAT(c.upper().value, is_near(1e-4 * norm, 1e-3)) << source;
  }
  c.problem.source = Formula<2>("100 + " + w3); // The Gauss points see the constant alone.
  EXPECT_THAT(1e4 * c.term("reaction") - 100., is_near(w3_norm, 1e-2));
}

TEST(Terms, OfIntegrationCoverWhatTheGaussPointsMissOfTheSource)
{
  Case<2> c;
  c.problem.source = Formula<2>("100 + " + w3);
  EXPECT_THAT(c.term("integration"), is_near(poincare * w3_norm));

  // The mean can be missed too, and is lifted by (x - 1/2, y - 1/2) / 2.
  c.problem.source = Formula<2>(wave);
  EXPECT_THAT(c.term("integration"), is_near(poincare + 1. / std::sqrt(24.)));
  c.problem.source = Formula<2>("1e6 + " + w3 + "^2");
  EXPECT_THAT(Steps<2>(c).rows.residuals[0].rules[0].load_mean_error, is_near(w3_norm * w3_norm));

  // They hold c and u_h, but not their product.
  c.problem.source = 0.;
  c.problem.reaction = Formula<2>("1e3 + (2*x - 1)^2");
  c.slope = 1.;
  EXPECT_THAT(Steps<2>(c).rows.residuals[0].rules[0].load_error, is_near(w3_norm / 2.));
}

TEST(Terms, OfIntegrationCoverWhatTheyMissOfTheNeumannValue)
{
  Case<2> c;
  c.make_rod("1e3 * y + " + w5);
  EXPECT_THAT(c.term("integration"), is_near(trace * w5_norm));

  // The mean goes from the face to the cell, and is lifted by (x - 1, 0).
  c.make_rod(wave);
  EXPECT_THAT(c.term("integration"), is_near(trace + 1.56 + 1. / std::sqrt(3.)));
  c.make_rod("1e7 * y + " + w5 + "^2");
  EXPECT_THAT(Steps<2>(c).rows.residuals[0].neumann.mean_error(0), is_near(w5_norm * w5_norm));
}

/// The share by which three points can fall short of a norm with the weight a = 30 + t or its
/// inverse, for t in [-1, 1]: twice the second Taylor term of 1 / a, times the greatest a.
const double weight_error = 2. * 31. / std::pow(29., 3);

TEST(Terms, OfIntegrationCoverWhatTheyMissOfTheCoefficient)
{
  Case<2> c;
  c.problem.source = 1.;
  c.problem.coefficient = Formula<2>("30 + (2*x - 1)");
  EXPECT_THAT(c.term("integration") / c.term("flux"), is_near(weight_error / 2.));

  // Twice what they miss of a grad u_h.
  c.problem.source = 0.;
  c.problem.coefficient = Formula<2>("1e6 + 200 * y + " + w3);
  c.slope = 1.;
  EXPECT_THAT(c.term("integration"), is_near(2. * w3_norm / 1e3, 1e-3));
}

TEST(Terms, OfTheDefectHaveTheirConstants)
{
  Case<2> c(4);
  c.stretch(2.);
  c.problem.coefficient = 9.;
  const double friedrichs = std::sqrt(2.) / (3. * pi * std::sqrt(1. / 4. + 1.));
  EXPECT_THAT(Steps<2>(c).defect(infinity), is_near(friedrichs));
  c.mapping_degree = 2;
  EXPECT_THAT(Steps<2>(c).defect(infinity), is_near(2.1 * 2.1 * friedrichs));
  c.mapping_degree = 1;

  // The chain passes 16 cells with L = 2 / 9. The lifting is the true flux x - 2, in a norm that
  // stretches both directions alike.
  c.make_rod("0");
  const double chain = 2. * 1.56 * std::sqrt(16. * 2. / 9.);
  EXPECT_THAT(Steps<2>(c).defect(infinity), is_near(2. * chain));
  EXPECT_THAT(Steps<2>(c).defect(0.), is_near(std::sqrt(8. / 3.) / 3.));
  c.problem.reaction = 4.;
  EXPECT_THAT(Steps<2>(c).defect(infinity), is_near(std::sqrt(2. / 4.)));

  // Without a Dirichlet face, a reaction on one half takes the sum, and the chain the rest.
  c.problem.neumann_ids.insert(0);
  c.problem.reaction = Formula<2>("if(x < 1, 0.01, 0)");
  EXPECT_THAT(Steps<2>(c).defect(infinity), is_near(2. / 0.1 + 2. * chain));
}

TEST(Terms, OfTheDefectTakeTheResidualsOfTheHats)
{
  // The two hats at x = 1 have half of the source, and it is lifted by (x - 1, 0) / 2.
  Case<2> c;
  c.make_rod("0");
  c.problem.source = 1.;
  EXPECT_THAT(c.term("defect"), is_near(0.5 / std::sqrt(3.)));
}

TEST(Terms, OfAnUnknownDefectAreTakenByOneCellIfNothingFixesTheConstant)
{
  Case<2> c;
  c.problem.neumann_ids = {0, 1, 2, 3};
  EXPECT_THAT(Steps<2>(c).defect(infinity, true), is_near(2. / pi));
}

TEST(Terms, OfALiftedDefectLieJustAboveItsDualNorm)
{
  // The excess is what the iteration leaves, and at hanging faces the trace inequality too.
  const double dual_norm = std::sqrt(0.0351442537);
  const auto is_just_above =
      ::testing::AllOf(::testing::Gt(dual_norm), ::testing::Lt(1.02 * dual_norm));
  Case<2> c(32);
  EXPECT_THAT(Steps<2>(c).defect(0.), is_just_above);
  refine_where<2>(c.mesh, [](const Point<2> &x) { return x[1] < x[0] / 3.; });
  EXPECT_THAT(Steps<2>(c).defect(0.), is_just_above);
}

TEST_2D_3D(Terms, OfDirichletDataAreTheEnergyOfTheLifting)
{
  for (const bool simplices : {false, true})
  {
    Case<dim> c(1, simplices);
    c.problem.dirichlet_value = Formula<dim>("x");
    c.problem.coefficient = 2.;
    c.problem.reaction = 3.;
    EXPECT_THAT(c.term("dirichlet"), is_near(std::sqrt(2. + 3. / 3.)));
  }

  // Data that vary count with their width on the cell added.
  Case<dim> c;
  c.problem.dirichlet_value = Formula<dim>("x");
  c.problem.coefficient = Formula<dim>("2 + y");
  c.problem.reaction = Formula<dim>("3 * y");
  EXPECT_THAT(c.term("dirichlet"), is_near(std::sqrt(2.5 + 1. + (1.5 + 3.) / 3.)));
}

TEST_2D_3D(Terms, OfDirichletDataCoverABumpBetweenTheNodes)
{
  const auto squared_term = [](const bool simplices, const double reaction)
  {
    Case<dim> c(1, simplices);
    c.make_rod("0");
    c.problem.reaction = reaction;
    c.problem.dirichlet_value =
        Formula<dim>("if(y > 0.15625 & y < 0.21875, sin(16*pi * (y - 0.15625))^2, 0)");
    return std::pow(c.term("dirichlet"), 2);
  };
  const double value = 3. / 8. / 16.; // The squared norms along y.
  const double slope = 16. * pi * pi / 2.;

  for (const double reaction : {0., 1e4})
  {
    // A linear fall over the best depth. In 3D two edges come first, and leave something on the
    // face.
    const double edges = dim == 2 ? 0. : 2.;
    const double of_edge = std::sqrt(slope / 9. + (2. / 3. + reaction / 9.) * value);
    const double on_face = std::sqrt(value) + edges * std::sqrt(value / 3.);
    const double slope_on_face = std::sqrt(slope) + edges * std::sqrt(slope / 3. + 2. * value);
    const double of_face =
        std::sqrt(2. * on_face *
                  std::sqrt((slope_on_face * slope_on_face + reaction * on_face * on_face) / 3.));
    EXPECT_THAT(squared_term(false, reaction),
                is_near(std::pow(edges * of_edge + of_face, 2), 2e-3));

    // The cosine series of the bump gives the least energy of any lifting.
    double least = 0.;
    for (unsigned k = 1; k < 200; ++k)
    {
      double coefficient = 0.;
      for (unsigned i = 0; i < 100; ++i)
        coefficient +=
            std::pow(std::sin(pi * i / 100.), 2) * std::cos(pi * k * (0.15625 + i / 1600.)) / 1600.;
      const double rate = std::sqrt(pi * pi * k * k + reaction);
      least += 2. * coefficient * coefficient * rate * std::tanh(rate);
    }
    EXPECT_GT(squared_term(false, reaction), least);
    EXPECT_GT(squared_term(true, reaction), least);
  }
}

TEST(Terms, OfAStiffRobinFaceAreTheResidualOverTheRootOfAlpha)
{
  Case<2> c;
  c.make_rod("1 + (2*y - 1)^3 - 0.6 * (2*y - 1)");
  c.problem.robin_coefficient = Formula<2>("if(boundary == 1, 100, 0)");
  EXPECT_THAT(c.upper().value, is_near(std::hypot(1., w3_norm) / 10.));
  c.make_rod("1e3 * y + " + w5);
  EXPECT_THAT(10. * c.term("robin") - 1e3 / std::sqrt(3.), is_near(w5_norm, 1e-2));
  c.slope = 1.;
  c.make_rod("100");
  EXPECT_THAT(c.upper().value, is_near(0.1));
}

TEST_2D_3D(Terms, OfRobinFacesAreInEachNorm)
{
  for (const bool simplices : {false, true})
  {
    Case<dim> c(1, simplices);
    c.problem.neumann_ids = {2};
    c.problem.robin_coefficient = 6.;
    c.problem.dirichlet_value = Formula<dim>("x");
    EXPECT_THAT(c.term("dirichlet"), is_near(std::sqrt(1. + 6. / 3.)));
  }

  Case<dim> c;
  c.make_rod("1");
  c.problem.robin_coefficient = Formula<dim>("if(boundary == 1, 0.5, 0)");
  EXPECT_THAT(c.lower(), is_near(1. / std::sqrt(1.5)));
  c.problem.neumann_ids.insert(0);
  EXPECT_THAT(Steps<dim>(c).defect(infinity), is_near(std::sqrt(2. + 1.56 * 1.56)));
}

TEST(Terms, OfARobinFaceCoverABumpOnItsDirichletEdge)
{
  Case<3> c;
  c.make_rod("0");
  c.problem.dirichlet_value =
      Formula<3>("if(y > 0.15625 & y < 0.21875, sin(16*pi * (y - 0.15625))^2, 0)");
  const double without = c.term("dirichlet");
  c.problem.robin_coefficient = Formula<3>("if(boundary == 4, 1e4, 0)");
  EXPECT_THAT(c.term("dirichlet") - without, is_near(100. * std::sqrt(3. / 8. / 16. / 3.), 1e-2));
}

TEST(Terms, OfConvectionCarryTheMisfitAndLowerTheMonotonicity)
{
  // b . grad w is a load of at most 5, whose mean is lifted by (x - 1/2, y - 1/2) / 2.
  Case<2> c;
  c.problem.dirichlet_value = Formula<2>("x");
  c.problem.source = Formula<2>(w3);
  c.problem.convection = Formula<2>("3; 4");
  EXPECT_THAT(c.upper().value,
              is_near(std::hypot(poincare * w3_norm + 5. * (1. / pi + 1. / std::sqrt(24.)), 1.)));

  c.problem.dirichlet_value = 0.;
  c.problem.reaction = 2.;
  const double plain = c.upper().value;
  c.problem.convection = Formula<2>("x; 0");
  EXPECT_THAT(c.upper().value, is_near(plain / 0.75));

  c.problem.neumann_ids = {0};
  c.problem.robin_coefficient = 4.;
  c.problem.convection = Formula<2>("0; 1");
  const double without_inflow = c.upper().value;
  c.problem.convection = Formula<2>("2; 0");
  EXPECT_THAT(c.upper().value, is_near(without_inflow / 0.75));
}

TEST_2D_3D(Terms, OfConvectionByPartsCoverTheOutflowAndABump)
{
  Case<dim> c;
  c.problem.neumann_ids = {3};
  c.problem.dirichlet_value = Formula<dim>("x");
  c.problem.convection = dealii::Point<dim>::unit_vector(1) * 2.;
  const auto by_parts = [&]
  {
    Steps<dim> steps(c);
    const auto &patches = steps.reconstruct.patches;
    const internal::FluxResiduals &residuals = steps.rows.residuals[0];
    return internal::ConvectionTerms(residuals, patches, {0.})
        .by_parts(
            dirichlet_term(residuals, residuals.rules.problem, steps.input.solution, patches, {0.}),
            0.);
  };
  // The mean is lifted to the 2 dim - 1 Dirichlet faces alike.
  const double lifting = std::sqrt((dim - 1.) / 3. + 1. / 3.) / (2. * dim - 1.);
  EXPECT_THAT(by_parts(),
              is_near(2. / std::sqrt(3.) * (1. + std::hypot(trace, 1.56) + lifting), 1e-3));

  c.make_rod("0");
  c.problem.convection = dealii::Point<dim>::unit_vector(0);
  c.problem.dirichlet_value =
      Formula<dim>("if(y > 0.15625 & y < 0.21875, sin(16*pi * (y - 0.15625))^2, 0)");
  const double bump = std::sqrt(3. / 8. / 16.);
  const double edges = dim == 2 ? 0. : 2.;
  const double plain = edges * bump / 3. + (bump + edges * bump / std::sqrt(3.)) / std::sqrt(3.);
  const double on_faces = edges * bump / std::sqrt(3.);
  EXPECT_THAT(by_parts(),
              is_near(plain + on_faces * (std::hypot(trace, 1.56) + 1. / std::sqrt(3.)), 1e-2));
}

TEST(Terms, OfConvectionCoverWhatItsModesLeave)
{
  Case<2> c;
  c.slope = 1.;
  c.problem.convection = Formula<2>("(2*y - 1)^3 - 0.6 * (2*y - 1); 0");
  EXPECT_THAT(c.term("oscillation"), is_near(poincare * w3_norm));
  c.problem.convection = Formula<2>("sin(1e9 * y); 0");
  EXPECT_THAT(c.term("integration"), is_near(poincare + 1. / std::sqrt(24.)));
}

TEST(Terms, OfAGivenFluxCoverWhatItsModesLeave)
{
  Case<2> c;
  c.stretch(4.);
  FluxProblem<2> problem;
  problem.flux = [](const State<2> &x) {
    return dealii::Tensor<1, 2>({std::pow(2. * x[1] - 1., 3) - 0.6 * (2. * x[1] - 1.), 0.});
  };
  problem.source = 0.;
  problem.weight = 9.;
  EXPECT_THAT(EquilibratedFlux<2>().estimate(c.solution(), problem).value,
              is_near(2. * 3. * w3_norm, 2e-2));
  problem.flux = [](const State<2> &x) { return dealii::Tensor<1, 2>({std::sin(1e9 * x[1]), 0.}); };
  EXPECT_THAT(EquilibratedFlux<2>().estimate(c.solution(), problem).value, is_near(2. * 3., 0.25));
}

TEST(Terms, OfADiscontinuousSolutionAreItsDistanceFromAnAdmissibleOne)
{
  Case<2> c(2);
  c.problem.interior_penalty = InteriorPenalty::incomplete;
  dealii::DoFHandler<2> dof_handler(c.mesh);
  dof_handler.distribute_dofs(dealii::FE_DGQ<2>(0));
  dealii::Vector<double> values(4);
  const auto upper = [&] {
    return EquilibratedFlux<2>().estimate({dof_handler, values}, c.problem);
  };
  c.problem.dirichlet_value = 1.;
  EXPECT_THAT(upper().value, is_near(c.term("dirichlet")));

  c.problem.neumann_ids = {0, 1, 2, 3};
  values[0] = 1.;
  EXPECT_GT(upper().value, 0.1);
  EXPECT_THAT(upper().value, is_near(upper().terms.at("nonconformity")));
}

// On the rod with g = 1 the test function of the lower bound is rho = x, with |rho|^2 = 1 / 3.
TEST(Terms, OfTheLowerBoundGiveAtLeastTheEnergyOfItsTestFunction)
{
  Case<2> c;
  c.make_rod("1");
  const auto energy = [&] { return std::pow(c.lower(), -2); };
  c.problem.coefficient = 4.;
  EXPECT_THAT(energy(), is_near(4.));
  c.problem.coefficient = Formula<2>("2 + " + wave);
  EXPECT_THAT(energy(), is_near(3.));
  c.problem.coefficient = Formula<2>("30 + (2*y - 1)");
  EXPECT_THAT(energy() / 30. - 1., is_near(weight_error, 2e-2));

  c.problem.coefficient = 1e4;
  c.problem.reaction = 6.;
  EXPECT_THAT(energy() - 1e4, is_near(6. / 3., 1e-2));
  c.problem.reaction = Formula<2>("2 + " + wave);
  EXPECT_THAT(energy() - 1e4, is_near(3. / 3., 1e-2));
  // Twice the distance of c from a line is added, as far as its second Taylor term tells it.
  c.problem.reaction = Formula<2>("(2*y - 1)^2");
  EXPECT_THAT(energy() - 1e4, is_near((1. / 3. + 2.) / 3., 1e-2));
}

TEST(Terms, OfTheLowerBoundTakeOffWhatTheGaussPointsMiss)
{
  Case<2> c;
  c.make_rod("1e6 + 1e3 * y");
  const double without = c.lower();
  c.make_rod("1e6 + 1e3 * y + " + w5);
  EXPECT_THAT(without - c.lower(), is_near(3. * w5_norm / std::sqrt(3.)));

  c.make_rod("1");
  c.problem.source = Formula<2>(wave);
  EXPECT_THAT(c.lower(), is_near(1. - 1. / std::sqrt(3.)));

  c.problem.source = 0.;
  c.problem.coefficient = Formula<2>("2 + " + wave);
  c.slope = 0.1;
  EXPECT_THAT(c.lower(), is_near((1. - 3. * 0.1) / std::sqrt(3.)));

  c.slope = 1.;
  c.make_rod("1e6");
  c.problem.coefficient = Formula<2>("1e6 + 200 * y");
  const double of_plain = c.lower();
  c.problem.coefficient = Formula<2>("1e6 + 200 * y + " + w3);
  EXPECT_THAT(of_plain - c.lower(), is_near(2. * w3_norm / 1e3, 1e-2));
}
} // namespace
} // namespace hypercircle::testing::terms
