#include <hypercircle/extraction/features_of.h>

#include "core/refusal.h"
#include "extraction/input.h"
#include "extraction/mesh/periodic_faces.h"

namespace hypercircle
{
namespace internal
{
namespace
{
Features only_if(const bool holds, const Features features)
{
  return holds ? features : Features::none;
}

template <int dim>
Features problem_features(const Elements<dim> &elements, const Diffusion<dim> &problem)
{
  const bool is_nonconforming = elements.family == ElementFamily::nonconforming;
  const auto &old = problem.old_solutions;
  return only_if(problem.coefficient.shape() != TensorShape::scalar, Features::tensor_coefficient) |
         only_if(problem.robin_coefficient.constant() != 0., Features::robin_faces) |
         only_if(!problem.convection.is_zero(), Features::convection) |
         only_if(!old.empty(), Features::old_solutions) |
         only_if(std::any_of(old.begin(), old.end(),
                             [](const auto &w) { return w.stiffness_weight != 0.; }),
                 Features::old_flux) |
         only_if(elements.family == ElementFamily::discontinuous, Features::discontinuous_element) |
         only_if(problem.reaction.constant() != 0., Features::reaction) |
         only_if(is_nonconforming, Features::nonconforming_element) |
         only_if(elements.family == ElementFamily::mixed, Features::mixed_element) |
         only_if(elements.family == ElementFamily::other, Features::other_element) |
         only_if(elements.degrees.back() > 1 && !is_nonconforming, Features::higher_degree);
}

template <int dim>
Features problem_features(const Elements<dim> &elements, const FluxProblem<dim> &problem)
{
  std::set<ElementFamily> others = elements.families_of(problem.components);
  others.erase(ElementFamily::lagrange);
  return (problem.source.shape() == TensorShape::none ? Features::flux_problem
                                                      : Features::flux_with_source) |
         only_if(!problem.components.empty(), Features::chosen_components) |
         only_if(problem.robin_term.shape() != TensorShape::none, Features::robin_faces) |
         only_if(problem.quadrature.has_value(), Features::stored_flux) |
         only_if(!others.empty(), Features::flux_of_any_element) |
         only_if(elements.degrees.back() > 1, Features::higher_degree);
}

template <int dim>
Features problem_features(const Elements<dim> &elements, const LinearElasticity<dim> &problem)
{
  if (problem.first_component + dim > elements.list[0].fe->n_components() ||
      elements.solution.component)
    refuse("A displacement needs " + std::to_string(dim) +
           " components from LinearElasticity::first_component on, and a solution of which no "
           "component is chosen.");
  std::set<ElementFamily> others = elements.families_of(index_range(problem.first_component, dim));
  others.erase(ElementFamily::lagrange);
  return Features::linear_elasticity | only_if(!others.empty(), Features::flux_of_any_element) |
         only_if(elements.degrees.back() > 1, Features::higher_degree);
}

template <int dim, typename ProblemType>
Features all_features(const Elements<dim> &elements, const ProblemType &problem)
{
  const auto &triangulation = elements.solution.dof_handler.get_triangulation();
  const Communicator &ranks = elements.ranks;
  const bool hangs = levels_differ(elements);
  const Features cells = triangulation.all_reference_cells_are_hyper_cube()
                             ? (dim == 2 ? Features::quadrilaterals : Features::hexahedra) |
                                   only_if(hangs, Features::hanging_nodes)
                         : dim == 2
                             ? Features::triangles | only_if(hangs, Features::hanging_triangles)
                             : Features::tetrahedra;
  return problem_features(elements, problem) | cells |
         only_if(!problem.neumann_ids.empty(), Features::neumann_faces) |
         only_if(ranks.any(!triangulation.get_periodic_face_map().empty()),
                 Features::periodic_faces) |
         only_if(ranks.any(has_rotated_faces(triangulation)), Features::rotated_periodic_faces) |
         only_if(is_fully_distributed(triangulation), Features::fully_distributed) |
         only_if(elements.degrees.size() > 1, Features::several_degrees) |
         only_if(elements.has_fe_nothing, Features::fe_nothing);
}
} // namespace

template <int dim, template <int> class ProblemType>
Elements<dim> checked_elements(const Estimator<dim> &estimator, const Solution<dim> &solution,
                               const ProblemType<dim> &problem)
{
  Elements<dim> elements(solution);
  check_triangulation(elements);
  if (std::is_same_v<ProblemType<dim>, Diffusion<dim>> && !elements.objection.empty())
    refuse(elements.objection);
  if (std::is_same_v<ProblemType<dim>, FluxProblem<dim>> && solution.component)
    refuse("A FluxProblem sees all components of the solution. Choose none, and set "
           "FluxProblem::components.");
  if (elements.degrees.back() > max_degree)
    refuse("The degree of the element must not be above 8.");
  if (const std::string text = estimator.why_unsupported(all_features(elements, problem));
      !text.empty())
    refuse(text);
  return elements;
}

template Elements<2> checked_elements(const Estimator<2> &, const Solution<2> &,
                                      const Diffusion<2> &);
template Elements<3> checked_elements(const Estimator<3> &, const Solution<3> &,
                                      const Diffusion<3> &);
template Elements<2> checked_elements(const Estimator<2> &, const Solution<2> &,
                                      const LinearElasticity<2> &);
template Elements<3> checked_elements(const Estimator<3> &, const Solution<3> &,
                                      const LinearElasticity<3> &);
template Elements<2> checked_elements(const Estimator<2> &, const Solution<2> &,
                                      const FluxProblem<2> &);
template Elements<3> checked_elements(const Estimator<3> &, const Solution<3> &,
                                      const FluxProblem<3> &);
} // namespace internal

template <int dim, template <int> class ProblemType>
Features features_of(const Solution<dim> &solution, const ProblemType<dim> &problem)
{
  return internal::all_features(internal::Elements<dim>(solution), problem);
}

template Features features_of(const Solution<2> &, const Diffusion<2> &);
template Features features_of(const Solution<3> &, const Diffusion<3> &);
template Features features_of(const Solution<2> &, const LinearElasticity<2> &);
template Features features_of(const Solution<3> &, const LinearElasticity<3> &);
template Features features_of(const Solution<2> &, const FluxProblem<2> &);
template Features features_of(const Solution<3> &, const FluxProblem<3> &);
} // namespace hypercircle
