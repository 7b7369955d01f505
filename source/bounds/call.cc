#include "bounds/call.h"

#include "core/refusal.h"
#include "extraction/mesh/periodic_faces.h"

namespace hypercircle
{
namespace internal
{
namespace
{
template <int dim>
Features features_of_mesh(const Elements<dim> &elements)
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
  return cells | only_if(elements.degrees[0] == 1, Features::degree_one) |
         only_if(ranks.any(!triangulation.get_periodic_face_map().empty()),
                 Features::periodic_faces) |
         only_if(ranks.any(has_rotated_faces(triangulation)), Features::rotated_periodic_faces) |
         only_if(is_fully_distributed(triangulation), Features::fully_distributed) |
         only_if(elements.degrees.size() > 1, Features::several_degrees) |
         only_if(elements.has_fe_nothing, Features::fe_nothing);
}

template <int dim>
Features checked_features(const Elements<dim> &elements, const AnyProblem<dim> &problem)
{
  check_triangulation(elements);
  if (elements.degrees.back() > max_degree)
    refuse("The degree of the element must not be above 8.");
  const Features of_mesh = features_of_mesh(elements);
  return of_mesh | StatedEquation<dim>::of(problem).features(elements, of_mesh);
}

/// The width of an interval has twice the order of the error, but the curved cells are only a layer
/// of the mesh. In 2D they are few, so a smaller margin costs little.
template <int dim>
ShapeAccuracy usual_accuracy(const Elements<dim> &elements, const Kind kind)
{
  const unsigned degree = elements.degrees.back();
  return {kind == Kind::interval ? 2 * degree - 1 : degree, dim == 2 ? 1e-4 : 1e-2};
}

/// The records of the cells, with the degrees in which an equation takes the solution. Collective.
template <int dim>
std::shared_ptr<Mesh> read_mesh(const Elements<dim> &elements, const Equation &equation,
                                const Kind kind)
{
  std::shared_ptr<Mesh> mesh =
      KeptSetup::share_mesh(elements, kind != Kind::lower_bound || equation.has_constraint());
  if (mesh->degrees.size() == 1 || !equation.needs_one_degree())
    return mesh;
  mesh = std::make_shared<Mesh>(*mesh);
  mesh->kept = nullptr;
  mesh->degrees = {mesh->degree};
  for (Cell &cell : mesh->cells)
    cell.degree = mesh->degree;
  return mesh;
}

template <int dim>
const StatedEquation<dim> &equation_for_bound(const AnyProblem<dim> &problem)
{
  StatedEquation<dim>::of(problem).check_for_bound();
  return StatedEquation<dim>::of(problem);
}
} // namespace

template <int dim>
Elements<dim> checked_elements(const Estimator<dim> &estimator, const Solution<dim> &solution,
                               const std::enable_if_t<(dim > 0), AnyProblem<dim>> &problem)
{
  Elements<dim> elements(solution);
  const Features needed = checked_features(elements, problem);
  if (includes(needed, Features::other_element) && !elements.objection.empty())
    refuse(elements.objection);
  if (const std::string text = estimator.why_unsupported(needed); !text.empty())
    refuse(text);
  return elements;
}

template <int dim>
Call<dim>::Call(const Estimator<dim> &estimator, const Solution<dim> &solution,
                const AnyProblem<dim> &problem, const Kind kind)
    : equation(equation_for_bound(problem)),
      elements(checked_elements(estimator, solution, problem)),
      mesh(mesh_on_shape(elements, read_mesh(elements, equation, kind),
                         equation.shape_accuracy(usual_accuracy(elements, kind))))
{
}

template <int dim>
ScaledRows Call<dim>::rows() const
{
  return {*mesh,
          [this](const Scales &scales) { return equation.read_rows(elements, *mesh, scales); }};
}

template <int dim>
ScaledRows Call<dim>::dual_rows(const Solution<dim> &dual, const QuantityWeights &weights) const
{
  return {*mesh, [this, &dual, &weights](const Scales &scales)
          { return equation.read_dual_rows(Elements<dim>(dual), *mesh, weights, scales); }};
}

template struct Call<2>;
template struct Call<3>;
template Elements<2> checked_elements(const Estimator<2> &, const Solution<2> &,
                                      const AnyProblem<2> &);
template Elements<3> checked_elements(const Estimator<3> &, const Solution<3> &,
                                      const AnyProblem<3> &);
} // namespace internal

template <int dim>
const void *AnyProblem<dim>::find(const std::type_info &type) const
{
  return equation->find(type);
}

template <int dim>
Features features_of(const Solution<dim> &solution,
                     const std::enable_if_t<(dim > 0), AnyProblem<dim>> &problem)
{
  return internal::checked_features(internal::Elements<dim>(solution), problem);
}

template class AnyProblem<2>;
template class AnyProblem<3>;
template Features features_of(const Solution<2> &, const AnyProblem<2> &);
template Features features_of(const Solution<3> &, const AnyProblem<3> &);
} // namespace hypercircle
