#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_BODIES_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_BODIES_H

#include <deal.II/base/bounding_box.h>
#include <deal.II/grid/tria.h>

namespace hypercircle::models
{
/// The parts of a mesh that share no face. Every rank has the coarse cells, and so knows them all.
template <int dim>
class Bodies
{
public:
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;

  /// It refers to the triangulation.
  explicit Bodies(const dealii::Triangulation<dim> &triangulation);

  unsigned size() const { return boxes.size(); }
  /// The number of the body that holds a cell.
  unsigned of(Iterator cell) const;

  /// For each body, whether one of its boundary faces is not periodic and has a @p wanted id.
  std::vector<bool> have_face(const std::function<bool(unsigned id)> &wanted) const;

  /// A message about a body, after a sentence that says which, unless there is only one.
  std::string about(unsigned body, const std::string &message) const;

  std::vector<dealii::BoundingBox<dim>> boxes; ///< Round the coarse vertices of each body.

private:
  const dealii::Triangulation<dim> &triangulation;
  const std::vector<unsigned> of_coarse_cell;
  std::vector<dealii::Point<dim>> inner_points;
};
} // namespace hypercircle::models

#endif
