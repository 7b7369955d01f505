// A program for release 0.1 that uses each of its public headers. It must compile and run unchanged
// with every later release.

#include <hypercircle/adapt/conforming_constraints.h>
#include <hypercircle/adapt/conforming_mapping.h>
#include <hypercircle/adapt/hp_choice.h>
#include <hypercircle/adapt/marking.h>
#include <hypercircle/adapt/marking_rule.h>
#include <hypercircle/core/build_check.h>
#include <hypercircle/core/collective.h>
#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/estimate.h>
#include <hypercircle/core/estimator.h>
#include <hypercircle/core/exceptions.h>
#include <hypercircle/core/field.h>
#include <hypercircle/core/flux.h>
#include <hypercircle/core/flux_problem.h>
#include <hypercircle/core/registration.h>
#include <hypercircle/core/registry.h>
#include <hypercircle/core/solution.h>
#include <hypercircle/core/tensor_field.h>
#include <hypercircle/equilibration/equilibrated_flux.h>
#include <hypercircle/hypercircle.h>
#include <hypercircle/implicit/hierarchical.h>
#include <hypercircle/implicit/local_neumann.h>
#include <hypercircle/implicit/lower_bound.h>
#include <hypercircle/implicit/star.h>
#include <hypercircle/recovery/averaging.h>
#include <hypercircle/recovery/boundary_two_grid.h>
#include <hypercircle/recovery/face_patch.h>
#include <hypercircle/recovery/patch_recovery.h>
#include <hypercircle/recovery/projection.h>
#include <hypercircle/recovery/recovery_estimator.h>
#include <hypercircle/recovery/two_grid.h>
#include <hypercircle/residual/kelly.h>
#include <hypercircle/residual/residual.h>

#include <deal.II/base/parameter_handler.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/hp/fe_collection.h>
#include <deal.II/hp/mapping_collection.h>
#include <deal.II/lac/affine_constraints.h>

#include <iostream>

using namespace dealii;
using namespace hypercircle;

namespace
{
bool has_failed = false;

void expect(const bool holds, const std::string &what)
{
  if (!holds)
    std::cerr << "Does not hold: " << what << '\n';
  has_failed = has_failed || !holds;
}

/// u = x (1 - x) on 4^dim cubes. Its interpolant of degree 1 is the Galerkin solution.
template <int dim>
struct Parabola
{
  Parabola()
  {
    GridGenerator::hyper_cube(mesh, 0., 1., true);
    mesh.refine_global(2);
    for (const unsigned degree : {1, 2})
      elements.push_back(FE_Q<dim>(degree));
    dof_handler.distribute_dofs(elements);
    values.reinit(dof_handler.n_dofs());
    for (const auto &cell : dof_handler.active_cell_iterators())
      for (const unsigned v : cell->vertex_indices())
        values[cell->vertex_dof_index(v, 0, 0)] = cell->vertex(v)[0] * (1. - cell->vertex(v)[0]);

    problem.coefficient = unit_symmetric_tensor<dim>();
    problem.reaction = 0.;
    problem.source = Functions::ConstantFunction<dim>(2.);
    problem.dirichlet_value = [](const Point<dim> &x) { return x[0] * (1. - x[0]); };
    problem.neumann_value = [](const Location<dim> &x) { return (1. - 2. * x[0]) * x.normal[0]; };
    for (types::boundary_id id = 1; id < 2 * dim; ++id)
      problem.neumann_ids.insert(id);
  }

  const double error = 0.25 / std::sqrt(3.);
  Triangulation<dim> mesh;
  hp::FECollection<dim> elements;
  DoFHandler<dim> dof_handler{mesh};
  Vector<double> values;
  Diffusion<dim> problem;
};

template <int dim>
void use_bounds()
{
  const Parabola<dim> p;
  const auto mapping = conforming_mapping(p.mesh, 1);
  const Solution<dim> u(*mapping, p.dof_handler, p.values);
  expect(u.owned_values().size() == p.values.size() && !u.component, "the solution is whole");

  for (const FluxSpace space : {FluxSpace::raviart_thomas, FluxSpace::brezzi_douglas_marini})
  {
    const Estimate<dim> upper = EquilibratedFlux<dim>(space, 1).estimate(u, p.problem);
    expect(upper.guaranteed && upper.kind == Kind::upper_bound, "a guarantee: " + upper.reason);
    expect(upper.value > 0.999999 * p.error && upper.value < 1.5 * p.error, "a sharp upper bound");
    expect(upper.terms.at("flux") > 0. && upper.indicators.size() == p.mesh.n_active_cells(),
           "terms and indicators");
    const Flux<dim> &flux = *upper.flux;
    expect(std::abs(flux.divergences(0, {Point<dim>()})[0] - 2.) < 1e-9, "equilibrium");
    expect(std::abs(flux.boundary_integral(0) - 1.) < 1e-9, "half of the heat leaves on the left");
  }

  const hp::MappingCollection<dim> mappings(*mapping);
  const auto lower = LowerBound<dim>().estimate({mappings, p.dof_handler, p.values}, p.problem);
  expect(lower.guaranteed && lower.kind == Kind::lower_bound, "a guarantee: " + lower.reason);
  expect(lower.value < 1.000001 * p.error && lower.value > 0.5 * p.error, "a sharp lower bound");
}

void use_approximations()
{
  const Parabola<2> p;
  const Solution<2> u(p.dof_handler, p.values);
  ParameterHandler parameters;
  declare_estimator_parameters(parameters);
  const auto is_named = [&](const Estimator<2> &estimator, const std::string &name)
  {
    const Estimate<2> estimate = estimator.estimate(u, p.problem);
    expect(estimate.value > 0. && estimate.kind == Kind::approximation, name + " approximates");
    expect(estimator_descriptions().count(name) == 1 &&
               make_estimator<2>(name)->estimate(u, p.problem).value == estimate.value &&
               make_estimator<2>(name, parameters)->estimate(u, p.problem).value == estimate.value,
           name + " is registered");
  };
  is_named(Averaging<2>(), "averaging");
  is_named(FacePatch<2>(), "face-patch");
  is_named(Hierarchical<2>(), "hierarchical");
  is_named(Kelly<2>(), "kelly");
  is_named(LocalNeumann<2>(FaceData::least_squares), "local-neumann");
  is_named(PatchRecovery<2>(), "patch-recovery");
  is_named(Projection<2>(), "projection");
  is_named(Residual<2>(), "residual");
  is_named(Star<2>(), "star");
  is_named(TwoGrid<2>(1, CoarseSpace::broken_fields), "two-grid");

  const PatchRecovery<2> fit;
  const Estimate<2> fitted = fit.estimate(u, p.problem);
  const VectorField<2> &gradient = *fitted.gradient;
  expect(std::abs(gradient.values(0, {Point<2>()})[0][0] - 1.) < 1e-9, "the gradient is recovered");

  FluxProblem<2> given;
  given.flux = [](const State<2> &x) { return x.gradients[0]; };
  given.weight = 1.;
  expect(given.flux.shape() == TensorShape::vector, "the flux is a vector");
  const RecoveryEstimator<2> &recovery = Averaging<2>();
  const double ratio = recovery.estimate(u, given).value / p.error;
  expect(ratio > 0.9 && ratio < 1.1, "a given flux is averaged");
}

void use_boundary_elements()
{
  Triangulation<1, 2> circle;
  GridGenerator::hyper_sphere(circle);
  circle.refine_global(3);
  DoFHandler<1, 2> dof_handler(circle);
  dof_handler.distribute_dofs(FE_Q<1, 2>(1));
  Vector<double> values(dof_handler.n_dofs());
  const BoundaryTwoGrid<2> estimator(BoundaryOperator::hypersingular, 1);
  values = 1.;
  expect(estimator.estimate({dof_handler, values}).value < 1e-10, "a constant has no error");
  values[0] = 2.;
  expect(estimator.estimate({dof_handler, values}).value > 0.01, "a peak has one");
}

void use_adaptivity()
{
  Parabola<2> p;
  Vector<double> indicators(16);
  indicators = 0.01;
  indicators[3] = 1.; // An inner cell.
  expect(mark_fixed_number(p.mesh, indicators, 1. / 16.) == 1, "a sixteenth is marked");
  expect(mark_maximum(p.mesh, indicators, 0.5) == 1, "the greatest is marked");
  expect(mark_bulk(p.mesh, indicators, 0.5) == 1, "the bulk is marked");
  expect(mark_coarsening(p.mesh, indicators, 0.) == 0, "nothing is coarsened");

  ParameterHandler parameters;
  declare_marking_rule_parameters(parameters);
  for (const char *name : {"uniform", "fixed-number", "maximum", "bulk"})
    expect(marking_rule_descriptions().count(name) == 1, name);
  make_marking_rule<2>("bulk", parameters)->mark(p.mesh, indicators, 0.5);
  choose_h_or_p<2>({p.dof_handler, p.values}, p.problem, indicators, 1e6);
  p.mesh.execute_coarsening_and_refinement();
  p.dof_handler.distribute_dofs(p.elements);

  AffineConstraints<double> constraints;
  const IndexSet relevant = make_conforming_constraints(p.dof_handler, constraints);
  expect(p.mesh.n_active_cells() == 16 && relevant.n_elements() == 30, "one degree is raised");
  expect(constraints.n_constraints() == 4, "its four faces keep the lower one");
  expect(mark_uniform(p.mesh) == 16, "all cells are marked");
}

void use_errors()
{
  std::string message;
  try
  {
    collectively(MPI_COMM_SELF, [] { make_estimator<2>("unheard-of"); });
  }
  catch (const InvalidInput &error)
  {
    message = static_cast<const Error &>(error).message();
  }
  expect(message.find("unheard-of") != std::string::npos, "an unknown name is refused");
}
} // namespace

int main()
{
  use_bounds<2>();
  use_bounds<3>();
  use_approximations();
  use_boundary_elements();
  use_adaptivity();
  use_errors();
  return has_failed ? 1 : 0;
}
